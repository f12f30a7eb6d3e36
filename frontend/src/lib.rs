//! Internal to Segue: from source text to typed core.
