//! The options that take one of a few names.

use colfold_format::named;

named! {
    /// What to trade between size and speed.
    Profile, "profile" {
        /// The smallest encoding, unless it decodes much more slowly for little gain.
        Small = "small",
        /// Only codecs that decode at memory speed, and a short search.
        Fast = "fast",
        /// The smallest file, for cold data. It may take ten times as long to write and to scan.
        Archive = "archive",
    }
}

named! {
    /// How the columns of the sort key are chosen.
    ColumnOrder, "column order" {
        /// By estimated size.
        Auto = "auto",
        /// All columns, those with the fewest different values first.
        Increasing = "increasing",
        /// All columns, those with the most different values first.
        Decreasing = "decreasing",
        /// All columns, as the schema lists them.
        Schema = "schema",
    }
}

named! {
    /// Something that makes files smaller, and can be switched off to measure by how much.
    Technique, "technique" {
        /// Searching for the sort key, rather than taking increasing cardinality.
        OrderSearch = "order-search",
        /// Row orders other than the lexicographic one.
        RowOrders = "row-orders",
        /// Coding a value by those seen with the values of other columns.
        Lookups = "lookups",
        /// Coding a number as a weighted sum, a multiple or a quotient of other columns.
        Arithmetic = "arithmetic",
        /// Taking text from another column where the two are equal.
        Copies = "copies",
        /// The delta codec.
        Delta = "delta",
        /// The entropy codec.
        Entropy = "entropy",
        /// The pco codec.
        Pco = "pco",
        /// The zstd codec.
        Zstd = "zstd",
        /// The word-level codec.
        Words = "words",
        /// The front codec.
        FrontCoding = "front-coding",
        /// Dealing a column's values into groups by other columns, each with its own codecs.
        Groups = "groups",
        /// Cutting the values of other columns out of text that contains them.
        Splices = "splices",
        /// Storing the numbers, hashes and names within text apart from the rest.
        Fields = "fields",
    }
}
