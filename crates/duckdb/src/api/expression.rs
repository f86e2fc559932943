//! The filters that DuckDB offers a scan, copied into a tree of our own.

use libduckdb_sys::v2 as sys;
use sys::DUCKDB_V2_EXPRESSION_TYPE as Node;

use super::string;
use super::value::{SqlConstant, SqlValue};
use crate::failure::Result;

/// Deeper expressions are left to DuckDB, to spare the stack.
const MOST_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SqlComparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Debug)]
pub enum SqlExpression {
    /// By its place among the columns that the function declared.
    Column(usize),
    Constant(SqlConstant),
    /// An operator, and its operands.
    Apply(SqlOperator, Vec<SqlExpression>),
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SqlOperator {
    And,
    Or,
    Not,
    IsNull,
    IsNotNull,
    Compare(SqlComparison),
    /// DuckDB also makes these of `<` and `>`, and doesn't tell whether the ends are included.
    Between,
    In,
    NotIn,
    /// One of DuckDB's own functions.
    Function(String),
}

impl SqlExpression {
    /// `declared` gives the declared place of a column from its number in the expression.
    ///
    /// # Safety
    /// The handle must be live.
    pub unsafe fn read(
        handle: sys::duckdb_v2_expression_handle,
        declared: &dyn Fn(u64) -> Result<u64>,
        depth: usize,
    ) -> Result<SqlExpression> {
        use SqlComparison::*;
        use SqlOperator::*;
        let operator = match unsafe { get!(duckdb_v2_expression_get_type(handle))? } {
            _ if depth > MOST_DEPTH => return Ok(SqlExpression::Other),
            Node::DUCKDB_V2_EXPRESSION_TYPE_BOUND_COLUMN_REF => {
                let number = unsafe { get!(duckdb_v2_expression_column_ref_get_index(handle))? };
                return Ok(SqlExpression::Column(declared(number)? as usize));
            }
            Node::DUCKDB_V2_EXPRESSION_TYPE_VALUE_CONSTANT => {
                let value =
                    SqlValue(unsafe { get!(duckdb_v2_expression_constant_get_value(handle))? });
                return Ok(value.constant()?.map_or(SqlExpression::Other, SqlExpression::Constant));
            }
            Node::DUCKDB_V2_EXPRESSION_TYPE_CONJUNCTION_AND => And,
            Node::DUCKDB_V2_EXPRESSION_TYPE_CONJUNCTION_OR => Or,
            Node::DUCKDB_V2_EXPRESSION_TYPE_OPERATOR_NOT => Not,
            Node::DUCKDB_V2_EXPRESSION_TYPE_OPERATOR_IS_NULL => IsNull,
            Node::DUCKDB_V2_EXPRESSION_TYPE_OPERATOR_IS_NOT_NULL => IsNotNull,
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_EQUAL => Compare(Equal),
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_NOTEQUAL => Compare(NotEqual),
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_LESSTHAN => Compare(Less),
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_LESSTHANOREQUALTO => Compare(LessOrEqual),
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_GREATERTHAN => Compare(Greater),
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_GREATERTHANOREQUALTO => Compare(GreaterOrEqual),
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_BETWEEN => Between,
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_IN => In,
            Node::DUCKDB_V2_EXPRESSION_TYPE_COMPARE_NOT_IN => NotIn,
            Node::DUCKDB_V2_EXPRESSION_TYPE_BOUND_FUNCTION => {
                Function(unsafe { string(get!(duckdb_v2_expression_function_get_name(handle))?) })
            }
            _ => return Ok(SqlExpression::Other),
        };
        let count = unsafe { get!(duckdb_v2_expression_get_child_count(handle))? };
        let operand = |index| unsafe {
            Self::read(get!(duckdb_v2_expression_get_child(handle, index))?, declared, depth + 1)
        };
        Ok(SqlExpression::Apply(operator, (0..count).map(operand).collect::<Result<_>>()?))
    }
}
