//! A scan, as the optimizer sees and narrows it.

pub mod stream;

use std::fmt;
use std::sync::Arc;

use colfold::ScanPart;
use colfold::expr::Expr;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::common::Statistics;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::config::ConfigOptions;
use datafusion::datasource::source::{DataSource, DataSourceExec};
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_expr::{
    DynamicFilterTracking, EquivalenceProperties, LexOrdering, PhysicalSortExpr,
};
use datafusion::physical_plan::execution_plan::SchedulingType;
use datafusion::physical_plan::filter_pushdown::{FilterPushdownPropagation, PushedDown};
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use datafusion::physical_plan::{
    DisplayFormatType, Partitioning, PhysicalExpr, apply_expression_roots,
};

use crate::filter::{Translator, describe};
use crate::snapshot::Snapshot;
use crate::unblock;

/// Fewer rows than this don't repay the start of another scan.
const MIN_SLICE_ROWS: u64 = 1 << 16;
/// Partitions take slices in turn, so that a filter on the sort key leaves them all some work.
const SLICES_PER_PARTITION: u64 = 8;

#[derive(Clone, Debug)]
pub struct ScanSource {
    pub table: Arc<Snapshot>,
    /// The table's column for each of the output's.
    pub columns: Vec<usize>,
    pub schema: SchemaRef,
    /// Conditions that every row of the output meets.
    pub filters: Vec<Expr>,
    /// Conditions that joins and sorts tighten as the query runs, and apply themselves too.
    pub dynamic_filters: Vec<Arc<dyn PhysicalExpr>>,
    /// For each partition.
    pub limit: Option<usize>,
    pub partitions: usize,
    pub metrics: ExecutionPlanMetricsSet,
}

impl ScanSource {
    pub fn new(table: Arc<Snapshot>, columns: Vec<usize>) -> Result<Self> {
        Ok(Self {
            schema: Arc::new(table.schema.project(&columns)?),
            table,
            columns,
            filters: Vec::new(),
            dynamic_filters: Vec::new(),
            limit: None,
            partitions: 1,
            metrics: ExecutionPlanMetricsSet::new(),
        })
    }

    /// The plan of a scan, with the statistics and partitions that the session asks for.
    pub async fn plan(
        session: &dyn Session,
        table: Arc<Snapshot>,
        columns: Vec<usize>,
        limit: Option<usize>,
    ) -> Result<Arc<DataSourceExec>> {
        let mut scan = Self { limit, ..Self::new(table.clone(), columns.clone())? };
        if session.config().collect_statistics() && limit.is_none() {
            unblock(move || table.load_statistics(&columns)).await?;
        }
        if session.config_options().optimizer.repartition_file_scans && limit.is_none() {
            scan.partitions = session.config().target_partitions().max(1);
            scan.partitions = scan.partitions.min(scan.slices().len()).max(1);
        }
        Ok(DataSourceExec::from_data_source(scan))
    }

    /// Runs of whole pages that cover the table, in order.
    pub fn slices(&self) -> Vec<&[ScanPart]> {
        let rows = self.table.reader.rows();
        let wanted = match self.partitions as u64 {
            1 if self.dynamic_filters.is_empty() => rows,
            partitions => (rows / (partitions * SLICES_PER_PARTITION)).max(MIN_SLICE_ROWS),
        };
        let mut held = 0;
        let ends_slice = |page: &ScanPart| {
            held += page.rows().end - page.rows().start;
            held >= wanted && std::mem::take(&mut held) > 0
        };
        self.table.pages.split_inclusive(ends_slice).collect()
    }

    pub fn translator(&self) -> Translator<'_> {
        Translator { table: &self.table, columns: &self.columns }
    }
}

impl DataSource for ScanSource {
    fn open(&self, partition: usize, _: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        Ok(stream::open(self.clone(), partition))
    }

    fn fmt_as(&self, style: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<_> =
            self.schema.fields().iter().map(|field| field.name().as_str()).collect();
        let mut parts = vec![
            "format=colfold".to_owned(),
            format!("partitions={}", self.partitions),
            format!("projection=[{}]", names.join(", ")),
        ];
        if !self.filters.is_empty() {
            parts.push(describe(&self.filters));
        }
        parts.extend(self.dynamic_filters.iter().map(|filter| format!("dynamic_filter={filter}")));
        parts.extend(self.limit.map(|limit| format!("limit={limit}")));
        let ordering = self.eq_properties().output_ordering();
        parts.extend(ordering.map(|ordering| format!("output_ordering=[{ordering}]")));
        f.write_str(&parts.join(if style == DisplayFormatType::TreeRender { "\n" } else { ", " }))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(self.partitions)
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        let key = self.table.order.iter().map_while(|&(column, options)| {
            let at = self.columns.iter().position(|&shown| shown == column)?;
            let column = Column::new(self.schema.field(at).name(), at);
            Some(PhysicalSortExpr::new(Arc::new(column), options))
        });
        EquivalenceProperties::new_with_orderings(self.schema.clone(), LexOrdering::new(key))
    }

    fn scheduling_type(&self) -> SchedulingType {
        SchedulingType::Cooperative
    }

    fn partition_statistics(&self, partition: Option<usize>) -> Result<Arc<Statistics>> {
        let mut statistics = self.table.statistics(&self.columns);
        let is_part = partition.is_some() && self.partitions > 1;
        if is_part {
            let share = 1.0 / self.partitions as f64;
            statistics.num_rows = statistics.num_rows.with_estimated_selectivity(share);
            statistics.total_byte_size =
                statistics.total_byte_size.with_estimated_selectivity(share);
        }
        let is_filtered = !self.filters.is_empty() || !self.dynamic_filters.is_empty();
        if is_part || is_filtered || self.limit.is_some() {
            statistics = statistics.to_inexact();
        }
        if let Some(limit) = self.limit {
            let partitions = if is_part { 1 } else { self.partitions };
            statistics = statistics.with_fetch(Some(limit.saturating_mul(partitions)), 0, 1)?;
        }
        Ok(Arc::new(statistics))
    }

    fn with_fetch(&self, limit: Option<usize>) -> Option<Arc<dyn DataSource>> {
        Some(Arc::new(Self { limit, ..self.clone() }))
    }

    fn fetch(&self) -> Option<usize> {
        self.limit
    }

    fn metrics(&self) -> ExecutionPlanMetricsSet {
        self.metrics.clone()
    }

    /// Drops the columns that only a filter needed, once the reader has taken that filter.
    fn try_swapping_with_projection(
        &self,
        projection: &ProjectionExprs,
    ) -> Result<Option<Arc<dyn DataSource>>> {
        let kept = projection.iter().map(|shown| {
            let at = shown.expr.downcast_ref::<Column>()?.index();
            (*self.schema.field(at).name() == shown.alias).then_some(at)
        });
        let Some(kept) = kept.collect::<Option<Vec<_>>>() else { return Ok(None) };
        if !self.dynamic_filters.is_empty() {
            return Ok(None);
        }
        let columns = kept.iter().map(|&at| self.columns[at]).collect();
        Ok(Some(Arc::new(Self {
            columns,
            schema: Arc::new(self.schema.project(&kept)?),
            ..self.clone()
        })))
    }

    fn try_pushdown_filters(
        &self,
        filters: Vec<Arc<dyn PhysicalExpr>>,
        _: &ConfigOptions,
    ) -> Result<FilterPushdownPropagation<Arc<dyn DataSource>>> {
        let mut verdicts = vec![PushedDown::No; filters.len()];
        // The reader filters before it counts, and these filters come after the limit.
        if self.limit.is_some() {
            return Ok(FilterPushdownPropagation::with_parent_pushdown_result(verdicts));
        }
        let mut scan = self.clone();
        for (filter, verdict) in filters.into_iter().zip(&mut verdicts) {
            if DynamicFilterTracking::classify(&filter).contains_dynamic_filter() {
                scan.dynamic_filters.push(filter);
            } else if let Some(pushed) = self.translator().filter(&filter) {
                if pushed.is_exact {
                    *verdict = PushedDown::Yes;
                }
                if !scan.filters.contains(&pushed.filter) {
                    scan.filters.push(pushed.filter);
                }
            }
        }
        let result = FilterPushdownPropagation::with_parent_pushdown_result(verdicts);
        Ok(result.with_updated_node(Arc::new(scan)))
    }

    fn apply_expressions(
        &self,
        visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        apply_expression_roots(&self.dynamic_filters, visit)
    }
}
