//! Internal to Segue: the calculus and the logic behind the language.
