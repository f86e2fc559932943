//! SQL text as a way to make expressions, and to show them.

mod constants;
mod convert;
mod functions;
mod print;

use std::str::FromStr;

use colfold_format::{Error, Result};
pub use constants::{parse_blob, parse_uuid};
pub use functions::KNOWN_AGGREGATES;
pub use print::{shorten, shown};
use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, Tokenizer};

use crate::expr::{Expr, MAX_DEPTH, MAX_IN_LIST};

/// The parser makes a chain of operators a tree of that depth, which must not exhaust the stack.
/// The values of a list after `IN` don't count, as it is flat.
const MAX_OPERATORS: usize = 4000;

impl Expr {
    /// The filter that this SQL spells. Unlike `parse`, it leaves any error to the query.
    ///
    /// ```
    /// use colfold_expr::Expr;
    ///
    /// assert_eq!(Expr::sql("a > 3 and b is null").args().len(), 2);
    /// assert!(Expr::sql("a >").validate().is_err());
    /// ```
    pub fn sql(text: impl AsRef<str>) -> Expr {
        parse_unnamed(text.as_ref(), "filter")
            .unwrap_or_else(|error| Expr::invalid(error.to_string()))
    }
}

impl FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Expr> {
        parse_unnamed(text, "expression")
    }
}

/// Parses one expression, which errors call a `what`.
pub fn parse_unnamed(text: &str, what: &str) -> Result<Expr> {
    match parse(text, what)? {
        (expr, None) => Ok(expr),
        (_, Some(name)) => {
            Err(Error::Usage(format!("the {what} takes no name, but has AS {name}")))
        }
    }
}

/// Parses one expression, which errors call a `what`, and the name after its `AS`.
pub fn parse(text: &str, what: &str) -> Result<(Expr, Option<String>)> {
    let read = || {
        let (tree, alias) = syntax_tree(text, what)?;
        let expr = convert::expression(&tree, MAX_DEPTH)?;
        expr.validate().map_err(|error| error.to_string())?;
        Ok((expr, alias))
    };
    read().map_err(|cause: String| {
        Error::Usage(format!("cannot read the {what} {:?}: {cause}", shorten(text)))
    })
}

fn syntax_tree(text: &str, what: &str) -> Result<(sqlparser::ast::Expr, Option<String>), String> {
    let tokens = Tokenizer::new(&GenericDialect, text).tokenize_with_location();
    let tokens = tokens.map_err(|error| error.to_string())?;
    check_length(tokens.iter().map(|token| &token.token))?;
    // Parentheses count as a level to the parser, beside the operation within them.
    let mut parser = Parser::new(&GenericDialect)
        .with_recursion_limit(2 * MAX_DEPTH + 2)
        .with_tokens_with_locations(tokens);
    let mut whole = || {
        let expr = parser.parse_expr()?;
        let alias =
            parser.parse_keyword(Keyword::AS).then(|| parser.parse_identifier()).transpose()?;
        parser.expect_token(&Token::EOF)?;
        Ok((expr, alias.map(|alias| alias.value)))
    };
    whole().map_err(|error| match error {
        ParserError::ParserError(cause) if cause.starts_with("Expected: EOF, found: ,") => {
            format!("it is a list; give each {what} on its own")
        }
        ParserError::RecursionLimitExceeded => convert::too_deep(),
        ParserError::ParserError(cause) | ParserError::TokenizerError(cause) => format!(
            "{}; odd column names go in double quotes, text in single ones",
            shorten(&cause)
        ),
    })
}

fn check_length<'t>(tokens: impl Iterator<Item = &'t Token>) -> Result<(), String> {
    let (mut operators, mut commas, mut after_comma) = (0, 0, false);
    for token in tokens.filter(|token| !matches!(token, Token::Whitespace(_))) {
        let is_value = match token {
            Token::Overlap => return Err("write AND for &&".into()),
            Token::Word(word) => matches!(word.keyword, Keyword::NoKeyword),
            _ => matches!(token, Token::Comma | Token::Number(..) | Token::SingleQuotedString(_)),
        };
        operators += usize::from(!is_value && !after_comma);
        after_comma = *token == Token::Comma;
        commas += usize::from(after_comma);
    }
    if operators > MAX_OPERATORS {
        return Err(format!("it has more than {MAX_OPERATORS} operators; IN takes a long list"));
    }
    if commas >= MAX_IN_LIST {
        return Err(format!("its lists after IN have more than {MAX_IN_LIST} values"));
    }
    Ok(())
}
