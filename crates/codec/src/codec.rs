//! The closed set of codecs, with their ids and names.

use crate::{Error, Result};

macro_rules! codecs {
    ($($(#[$doc:meta])* $variant:ident = $id:literal, $name:literal;)*) => {
        /// A way to store a stream of values.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Codec {
            $($(#[$doc])* $variant = $id,)*
        }

        impl Codec {
            /// Every codec, in the order of their ids.
            pub const ALL: &[Codec] = &[$(Codec::$variant),*];

            /// The name that `--codec` takes and `inspect` prints.
            pub fn name(self) -> &'static str {
                match self {
                    $(Codec::$variant => $name,)*
                }
            }
        }
    };
}

codecs! {
    /// One value, repeated.
    Constant = 0, "constant";
    /// Blocks of offsets from a minimum, each in as few bits as its block needs.
    Bitpack = 1, "bitpack";
    /// Binned values under an entropy coder.
    Entropy = 2, "entropy";
    /// The value and the length of each run.
    Rle = 3, "rle";
    /// Differences between neighbours.
    Delta = 4, "delta";
    /// One common value, where it stands, and the other values.
    Sparse = 5, "sparse";
    /// A dictionary for each block, and an index for each value.
    Indirect = 6, "indirect";
    /// Each block's leading run once, then the rest of the block.
    Prefix = 7, "prefix";
    /// Multiples of a common step.
    Scale = 8, "scale";
    /// Floats as decimal digits, with corrections.
    Decimal = 9, "decimal";
    /// Numbers compressed by pco.
    Pco = 10, "pco";
    /// Numbers or text compressed by Zstandard.
    Zstd = 11, "zstd";
    /// Text as lengths and bytes.
    Plain = 12, "plain";
    /// Text as what each value shares with the one before, and the rest.
    Front = 13, "front";
    /// Text as codes for up to 255 short symbols.
    Fsst = 14, "fsst";
    /// Text as codes for the words of a vocabulary.
    Words = 15, "words";
    /// Text that is a fixed prefix and a number.
    Numeral = 16, "numeral";
    /// Text of one length, as numbers whose digits are the bytes that occur in each place.
    Pattern = 17, "pattern";
    /// The entropy codec, with places where a point read can start to decode.
    Seekable = 18, "seekable";
    /// Values that are about equally likely, as the digits of fractions.
    Radix = 19, "radix";
    /// Neighbouring small values as one integer.
    Tuple = 20, "tuple";
    /// Text as codes for words and phrases, each in the context of the one before.
    Phrases = 21, "phrases";
    /// Hexadecimal ids, at two digits to a byte.
    Hex = 22, "hex";
    /// Text as each different value once, and which of them each row has.
    Repeats = 23, "repeats";
    /// JSON, log lines and URLs, as a skeleton and the fields that vary within it.
    Fields = 24, "fields";
    /// Text in blocks that each decode alone.
    Blocks = 25, "blocks";
    /// Text compressed by PPMd.
    Ppmd = 26, "ppmd";
    /// Text with the values of each script, such as Latin or Cyrillic, in a stream of their own.
    Scripts = 27, "scripts";
}

impl Codec {
    /// The codec with this name.
    pub fn from_name(name: &str) -> Option<Codec> {
        Self::ALL.iter().copied().find(|codec| codec.name() == name)
    }

    /// The first version of the file format that has it.
    pub fn format_version(self) -> u16 {
        if self as u8 <= Codec::Pattern as u8 { 1 } else { 2 }
    }

    pub(crate) fn from_id(id: u8) -> Result<Codec> {
        let unknown = Error::Unknown { what: "codec", id: id.into() };
        Self::ALL.get(usize::from(id)).copied().ok_or(unknown)
    }

    /// Whether it can store integers, and so numbers of any type and dictionary codes.
    #[doc(hidden)]
    pub fn takes_ints(self) -> bool {
        self == Codec::Zstd || !self.takes_text()
    }

    /// Whether it can store byte strings.
    #[doc(hidden)]
    pub fn takes_text(self) -> bool {
        use Codec::*;
        matches!(self, Zstd | Plain | Front | Fsst | Words | Numeral | Pattern)
            || matches!(self, Phrases | Hex | Repeats | Fields | Blocks | Ppmd | Scripts)
    }
}

/// A set of codecs, one bit for each id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CodecSet(pub u32);

impl CodecSet {
    /// Every codec.
    pub const ALL: CodecSet = CodecSet(u32::MAX);

    /// The set of these codecs.
    pub const fn of(codecs: &[Codec]) -> CodecSet {
        match codecs {
            [] => CodecSet(0),
            [first, rest @ ..] => CodecSet(1 << *first as u32 | Self::of(rest).0),
        }
    }

    /// Whether the codec is in the set.
    pub fn contains(self, codec: Codec) -> bool {
        self.0 >> codec as u32 & 1 == 1
    }

    /// The codecs in either set.
    pub const fn union(self, other: CodecSet) -> CodecSet {
        CodecSet(self.0 | other.0)
    }

    /// The set less these codecs.
    pub const fn without(self, codecs: &[Codec]) -> CodecSet {
        CodecSet(self.0 & !Self::of(codecs).0)
    }

    /// The members, in the order of their ids.
    pub fn iter(self) -> impl Iterator<Item = Codec> {
        Codec::ALL.iter().copied().filter(move |&codec| self.contains(codec))
    }
}
