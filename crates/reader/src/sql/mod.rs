//! Reads the SQL of filters and aggregates.

mod literal;

pub use literal::{Decimal, Literal};
use sqlparser::ast::{Expr, Ident, Value};
use sqlparser::dialect::GenericDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, Tokenizer};

use crate::targets::{Target, Targets};
use crate::{Error, Result};

/// How deeply parentheses and `NOT` may nest.
const MAX_DEPTH: usize = 100;
/// A chain of operators is a tree of that depth, and must not exhaust the stack. Lists after `IN`
/// are flat, and have no limit.
const MAX_OPERATORS: usize = 4000;

/// Parses one expression, which errors call a `what`, and the name after its `AS`.
pub fn parse(text: &str, what: &str) -> Result<(Expr, Option<String>)> {
    let shown = shorten(text);
    let invalid =
        |cause: String| Error::Usage(format!("cannot read the {what} {shown:?}: {cause}"));
    let tokens = Tokenizer::new(&GenericDialect, text).tokenize_with_location();
    let tokens = tokens.map_err(|error| invalid(error.to_string()))?;
    let (mut operators, mut after_comma) = (0, false);
    for token in tokens
        .iter()
        .map(|token| &token.token)
        .filter(|token| !matches!(token, Token::Whitespace(_)))
    {
        let is_value = match token {
            Token::Word(word) => matches!(word.keyword, Keyword::NoKeyword),
            _ => matches!(token, Token::Comma | Token::Number(..) | Token::SingleQuotedString(_)),
        };
        operators += usize::from(!is_value && !after_comma);
        after_comma = *token == Token::Comma;
        if *token == Token::Overlap {
            return Err(invalid("write AND for &&".into()));
        }
    }
    if operators > MAX_OPERATORS {
        return Err(invalid(format!(
            "it has more than {MAX_OPERATORS} operators; IN takes a list of any length"
        )));
    }
    let mut parser = Parser::new(&GenericDialect)
        .with_recursion_limit(MAX_DEPTH)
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
            invalid(format!("it is a list; give each {what} on its own"))
        }
        ParserError::RecursionLimitExceeded => {
            invalid(format!("it nests more than {MAX_DEPTH} levels deep"))
        }
        ParserError::ParserError(cause) | ParserError::TokenizerError(cause) => invalid(format!(
            "{}; odd column names go in double quotes, text in single ones",
            shorten(&cause)
        )),
    })
}

/// The start of a long text, for an error.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// The error for SQL that is valid but not supported as a `what`.
pub fn unsupported(expr: &Expr, what: &str) -> Error {
    Error::Usage(format!("`{}` is not supported as {what}", shorten(&expr.to_string())))
}

/// The expression within any parentheses.
pub fn unwrapped(mut expr: &Expr) -> &Expr {
    while let Expr::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

/// Refuses a constant that starts with a column's name, such as `2023` or `'city'`, where the user
/// surely meant the column. 0 and 1 pass, for the sake of `count(1)` and `1 = 0`.
pub fn refuse_unquoted_name(expr: &Expr, targets: &Targets) -> Result<()> {
    let mut first = unwrapped(expr);
    while let Expr::BinaryOp { left, .. } = first {
        first = unwrapped(left);
    }
    let Expr::Value(value) = first else { return Ok(()) };
    match &value.value {
        Value::Number(name, _) | Value::SingleQuotedString(name)
            if name != "0"
                && name != "1"
                && Literal::of(expr).is_some()
                && targets.has_column(name) =>
        {
            let quoted = Ident::with_quote('"', name);
            Err(Error::Usage(format!("{first} is a constant; for the column, write {quoted}")))
        }
        _ => Ok(()),
    }
}

/// The column that the expression names, if it is a name.
pub fn column(expr: &Expr, targets: &mut Targets) -> Result<Option<Target>> {
    let path: &[Ident] = match unwrapped(expr) {
        Expr::Identifier(name) => std::slice::from_ref(name),
        Expr::CompoundIdentifier(path) => path,
        // A column named like `user` parses as a function without arguments.
        Expr::Function(function) if function.args == sqlparser::ast::FunctionArguments::None => {
            return targets.named_in_any_case(&function.name.to_string()).map(Some);
        }
        _ => return Ok(None),
    };
    let name = path.iter().map(|part| part.value.as_str()).collect::<Vec<_>>().join(".");
    match path.iter().all(|part| part.quote_style.is_none()) {
        true => targets.named_in_any_case(&name).map(Some),
        false => targets.named(&name).map(Some),
    }
}
