//! From the bytes of a literal to its directives.

use super::directive::{
    Alignment, CharSet, Conversion, Count, Counter, Directive, FloatStyle, Group, IntSize, IntStyle, Kind,
    Layout, Sign,
};
use super::{Error, MAX_NESTING};

pub fn parse(literal: &[u8]) -> Result<Vec<Directive>, Error> {
    Parser { rest: literal, depth: 0 }.directives(None)
}

#[derive(Clone, Copy)]
struct Parser<'t> {
    rest: &'t [u8],
    depth: usize,
}

/// What stands between a `%` and its letter, as it is written.
#[derive(Clone, Copy)]
struct Options<'t> {
    is_ignored: bool,
    flags: &'t [u8],
    width: Option<Count>,
    precision: Option<Count>,
    is_precision_negative: bool,
}

impl<'t> Parser<'t> {
    fn eat(&mut self, prefix: &[u8]) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Result<u8, Error> {
        self.rest.split_off_first().copied().ok_or(Error::Unfinished)
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'t [u8] {
        let (taken, rest) = self.rest.split_at(self.rest.iter().take_while(|byte| test(**byte)).count());
        self.rest = rest;
        taken
    }

    /// What has been read since the rest was `start`.
    fn since(&self, start: &[u8]) -> Vec<u8> {
        start[..start.len() - self.rest.len()].to_vec()
    }

    fn inside(&self, text: &'t [u8]) -> Result<Parser<'t>, Error> {
        if self.depth == MAX_NESTING {
            Err(Error::TooDeep)
        } else {
            Ok(Parser { rest: text, depth: self.depth + 1 })
        }
    }

    /// Reads to the end of the text, or else through a `%` and `closer`.
    fn directives(&mut self, closer: Option<u8>) -> Result<Vec<Directive>, Error> {
        let mut directives = Vec::new();
        loop {
            directives.extend(match (self.rest, closer) {
                ([], None) => return Ok(directives),
                ([], Some(closer)) => return Err(Error::Unbalanced(closer.into())),
                ([b'%', found @ (b')' | b'}'), rest @ ..], _) => {
                    self.rest = rest;
                    let is_awaited = closer == Some(*found);
                    return if is_awaited { Ok(directives) } else { Err(Error::Unbalanced((*found).into())) };
                }
                ([b'%', ..], _) => self.percent()?,
                ([b'@', ..], _) => Some(self.at_sign()?),
                _ => Some(Directive::Text(self.take_while(|byte| byte != b'%' && byte != b'@').to_vec())),
            });
        }
    }

    fn natural(&mut self) -> Result<Option<i64>, Error> {
        let digits = self.take_while(|byte| byte.is_ascii_digit());
        let number = || String::from_utf8_lossy(digits).parse().map_err(|_| Error::NumberTooLarge);
        (!digits.is_empty()).then(number).transpose()
    }

    fn count(&mut self) -> Result<Option<Count>, Error> {
        Ok(if self.eat(b"*") { Some(Count::Argument) } else { self.natural()?.map(Count::Fixed) })
    }

    fn options(&mut self) -> Result<Options<'t>, Error> {
        let is_ignored = self.eat(b"_");
        let flags = self.take_while(|byte| b"0-+ #".contains(&byte));
        let width = self.count()?;
        let (mut precision, mut is_precision_negative) = (None, false);
        if self.eat(b".") {
            is_precision_negative = self.eat(b"-");
            let is_signed = is_precision_negative || self.eat(b"+");
            let count = if is_signed { self.natural()?.map(Count::Fixed) } else { self.count()? };
            precision = count.or(Some(Count::Fixed(0)));
        }
        Ok(Options { is_ignored, flags, width, precision, is_precision_negative })
    }

    fn percent(&mut self) -> Result<Option<Directive>, Error> {
        let start = self.rest;
        self.next()?;
        let options = self.options()?;
        let kind = match self.next()? {
            b',' => return Ok(None),
            b'!' => return Ok(Some(Directive::Flush)),
            byte @ (b'%' | b'@') => return Ok(Some(Directive::Text(vec![byte]))),
            b'c' if options.padding() == Some(Count::Fixed(0)) => Kind::NextChar,
            letter => self.kind(letter)?.ok_or_else(|| Error::UnknownConversion(self.since(start)))?,
        };
        let conversion = options.apply(kind);
        let conversion =
            conversion.map_err(|option| Error::Incompatible { conversion: self.since(start), option });
        Ok(Some(Directive::Convert(conversion?)))
    }

    fn kind(&mut self, letter: u8) -> Result<Option<Kind>, Error> {
        let mut sized = |size, counter| match self.rest.first().copied().and_then(IntStyle::from_repr) {
            Some(style) => self.next().map(|_| Kind::Int(style, size)),
            None => Ok(Kind::Counter(counter)),
        };
        Ok(Some(match letter {
            b'l' => sized(IntSize::Int32, Counter::Lines)?,
            b'n' => sized(IntSize::Native, Counter::Characters)?,
            b'L' => sized(IntSize::Int64, Counter::Tokens)?,
            b'N' => Kind::Counter(Counter::Tokens),
            b's' => Kind::String,
            b'S' => Kind::StringLiteral,
            b'c' => Kind::Char,
            b'C' => Kind::CharLiteral,
            b'b' | b'B' => Kind::Bool,
            b'a' => Kind::Printer,
            b't' => Kind::Action,
            b'r' => Kind::Reader,
            b'[' => Kind::Set(Box::new(self.set()?)),
            b'{' => Kind::Format(self.nested(b'}')?),
            b'(' => Kind::Substitution(self.nested(b')')?),
            _ => {
                let int = IntStyle::from_repr(letter).map(|style| Kind::Int(style, IntSize::Int));
                return Ok(int.or(FloatStyle::from_repr(letter).map(Kind::Float)));
            }
        }))
    }

    fn nested(&mut self, closer: u8) -> Result<Vec<Directive>, Error> {
        let mut inner = self.inside(self.rest)?;
        let directives = inner.directives(Some(closer))?;
        self.rest = inner.rest;
        Ok(directives)
    }

    /// The rest of a `%[a-z]`. A `]` may be its first member, and a `-` its last.
    fn set(&mut self) -> Result<CharSet, Error> {
        let is_negated = self.eat(b"^");
        let mut members = [is_negated; 256];
        loop {
            let low = self.set_member()?;
            let is_range = !self.rest.starts_with(b"-]") && self.eat(b"-");
            let high = if is_range { self.set_member()? } else { low };
            members.get_mut(low..=high).unwrap_or_default().fill(!is_negated);
            if self.eat(b"]") {
                return Ok(CharSet(members));
            }
        }
    }

    fn set_member(&mut self) -> Result<usize, Error> {
        match self.next()? {
            b'%' => match self.next()? {
                byte @ (b'%' | b'@') => Ok(byte.into()),
                _ => Err(Error::LonePercentInSet),
            },
            byte => Ok(byte.into()),
        }
    }

    fn at_sign(&mut self) -> Result<Directive, Error> {
        let start = self.rest;
        self.next()?;
        if self.eat(b"%%") {
            return Ok(Directive::Layout { layout: Layout::Escaped(b'%'), text: b"@%".to_vec() });
        }
        if let [] | [b'%', ..] = self.rest {
            return Ok(Directive::Text(vec![b'@']));
        }
        let layout = match self.next()? {
            b'[' => return self.open(Group::Box),
            b'{' => return self.open(Group::Tag),
            b']' => Layout::Close(Group::Box),
            b'}' => Layout::Close(Group::Tag),
            b',' => Layout::Break { spaces: 0, offset: 0 },
            b' ' => Layout::Break { spaces: 1, offset: 0 },
            b';' => self.attempt(Parser::break_sizes).unwrap_or(Layout::Break { spaces: 1, offset: 0 }),
            b'<' => self.attempt(Parser::text_width).unwrap_or(Layout::Plain(b'<')),
            b'?' => Layout::Flush,
            b'\n' => Layout::Newline,
            b'.' => Layout::FlushNewline,
            b'@' => Layout::Escaped(b'@'),
            byte => Layout::Plain(byte),
        };
        Ok(Directive::Layout { layout, text: self.since(start) })
    }

    fn open(&mut self, group: Group) -> Result<Directive, Error> {
        let mut description = Vec::new();
        if self.rest.starts_with(b"<")
            && let Some(last) = self.rest.iter().position(|byte| *byte == b'>')
        {
            let (text, rest) = self.rest.split_at(last + 1);
            description = self.inside(text)?.directives(None)?;
            self.rest = rest;
        }
        Ok(Directive::Open { group, description })
    }

    /// Reads nothing unless `read` succeeds.
    fn attempt(&mut self, read: fn(&mut Self) -> Option<Layout>) -> Option<Layout> {
        let mut trial = *self;
        read(&mut trial).inspect(|_| *self = trial)
    }

    /// An integer, and the spaces on both sides of it.
    fn spaced_integer(&mut self) -> Option<i64> {
        self.take_while(|byte| byte == b' ');
        let sign = if self.eat(b"-") { -1 } else { 1 };
        let magnitude = self.natural().ok()??;
        self.take_while(|byte| byte == b' ');
        Some(sign * magnitude)
    }

    fn break_sizes(&mut self) -> Option<Layout> {
        self.eat(b"<").then_some(())?;
        let spaces = self.spaced_integer()?;
        let offset = if self.rest.starts_with(b">") { 0 } else { self.spaced_integer()? };
        self.eat(b">").then_some(Layout::Break { spaces, offset })
    }

    fn text_width(&mut self) -> Option<Layout> {
        let width = self.spaced_integer()?;
        self.eat(b">").then_some(Layout::Width(width))
    }
}

impl Options<'_> {
    fn has(self, flag: u8) -> bool {
        self.flags.contains(&flag)
    }

    /// The width. A `0` with no other digit after it is a width, and not the flag.
    fn padding(self) -> Option<Count> {
        self.width.or((self.has(b'0') && !self.has(b'-')).then_some(Count::Fixed(0)))
    }

    /// Keeps the options that `kind` obeys. The error is one that it refuses.
    fn apply(self, kind: Kind) -> Result<Conversion, char> {
        let mut is_left = self.has(b'-');
        let (width, precision) = match kind {
            Kind::Int(..) if self.is_ignored => (self.padding(), None),
            Kind::Int(..) | Kind::Float(_) => (self.padding(), self.precision),
            // These have no precision, and take one for a width that is missing.
            Kind::String | Kind::StringLiteral | Kind::Bool => {
                is_left |= self.padding().is_none() && self.is_precision_negative;
                (self.padding().or(self.precision), None)
            }
            Kind::Set(_) | Kind::Format(_) | Kind::Substitution(_) | Kind::Char
                if self.width == Some(Count::Argument) =>
            {
                return Err('*');
            }
            Kind::Set(_) | Kind::Format(_) | Kind::Substitution(_) => (self.padding(), None),
            Kind::Printer | Kind::Action if self.is_ignored => return Err('_'),
            _ => (None, None),
        };
        let is_signed =
            matches!(kind, Kind::Int(style, _) if style.is_signed()) || matches!(kind, Kind::Float(_));
        let has_sign_flag = self.has(b'+') || self.has(b' ');
        let is_alternative = self.has(b'#')
            && match kind {
                Kind::Int(IntStyle::Decimal | IntStyle::AnyBase | IntStyle::Unsigned, _) => !has_sign_flag,
                Kind::Int(..) | Kind::Float(FloatStyle::Literal) => true,
                _ => false,
            };
        let pads_with_zeros = self.has(b'0')
            && match kind {
                Kind::Int(..) => precision.is_none(),
                _ => matches!(kind, Kind::Float(_)),
            };
        let alignment = match width {
            Some(_) if is_left => Alignment::Left,
            Some(_) if pads_with_zeros => Alignment::Zeros,
            _ => Alignment::Right,
        };
        let sign = match (is_signed && has_sign_flag, self.has(b'+')) {
            (true, true) => Sign::Plus,
            (true, false) => Sign::Space,
            (false, _) => Sign::Nothing,
        };
        let is_ignored = self.is_ignored;
        let conversion = Conversion { kind, is_ignored, alignment, sign, is_alternative, width, precision };
        if is_ignored && conversion.star_count() > 0 { Err('*') } else { Ok(conversion) }
    }
}
