//! Hands an aggregate of a scan to the reader, which works on statistics, runs and codes.

use std::fmt;
use std::sync::Arc;

use colfold::Error;
use colfold::expr::{Expr, col, count_all};
use colfold::store::internal::Awaited;
use datafusion::arrow::array::RecordBatch;
use datafusion::common::Statistics;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::datasource::source::{DataSource, DataSourceExec};
use datafusion::error::Result;
use datafusion::execution::memory_pool::MemoryLimit;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::EquivalenceProperties;
use datafusion::physical_expr::projection::ProjectionExprs;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricBuilder};
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::statistics::{StatisticsArgs, StatisticsContext};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayFormatType, ExecutionPlan, Partitioning};
use futures::{StreamExt, TryStreamExt, stream};

use crate::filter::{PlanExpr, describe};
use crate::measure::Measure;
use crate::scan::ScanSource;
use crate::types::{compares_alike, conform};
use crate::{external, unblock};

const RULE: &str = "ColfoldAggregates";

/// The rule goes where scans have their filters, but no repartitioning has been added yet.
pub fn insert_rule(rules: &mut Vec<Arc<dyn PhysicalOptimizerRule + Send + Sync>>) {
    rules.retain(|rule| rule.name() != RULE);
    if let Some(at) = rules.iter().position(|rule| rule.name() == "FilterPushdown") {
        rules.insert(at + 1, Arc::new(Rule));
    }
}

#[derive(Debug)]
struct Rule;

impl PhysicalOptimizerRule for Rule {
    fn optimize(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        _: &ConfigOptions,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        plan.transform_up(|node| {
            Ok(match AggregateSource::recognise(&node) {
                Some(aggregate) => {
                    Transformed::yes(DataSourceExec::from_data_source(aggregate) as _)
                }
                None => Transformed::no(node),
            })
        })
        .data()
    }

    fn name(&self) -> &str {
        RULE
    }

    fn schema_check(&self) -> bool {
        true
    }
}

#[derive(Clone, Debug)]
struct AggregateSource {
    scan: ScanSource,
    groups: Vec<String>,
    measures: Arc<[Measure]>,
    /// DataFusion's own plan, which can spill to disk, for what is beyond the reader's limits.
    fallback: Arc<dyn ExecutionPlan>,
    statistics: Arc<Statistics>,
    metrics: ExecutionPlanMetricsSet,
}

impl AggregateSource {
    /// Matches a final aggregate, of a partial one, of any projections, of a scan.
    fn recognise(node: &Arc<dyn ExecutionPlan>) -> Option<Self> {
        let last = node.downcast_ref::<AggregateExec>()?;
        let first = last.input().downcast_ref::<AggregateExec>()?;
        let is_plain =
            matches!(last.mode(), AggregateMode::Final | AggregateMode::FinalPartitioned)
                && *first.mode() == AggregateMode::Partial
                && first.group_expr().is_single()
                && first.limit_options().is_none()
                && first.filter_expr().iter().all(Option::is_none);
        if !is_plain {
            return None;
        }
        let (mut input, mut projections) = (first.input(), Vec::new());
        while let Some(projection) = input.downcast_ref::<ProjectionExec>() {
            projections.push(projection.projection_expr());
            input = projection.input();
        }
        let scan =
            input.downcast_ref::<DataSourceExec>()?.data_source().downcast_ref::<ScanSource>()?;
        if scan.limit.is_some() || !scan.dynamic_filters.is_empty() {
            return None;
        }
        let on_scan = |expr: &PlanExpr| {
            projections
                .iter()
                .try_fold(expr.clone(), |expr, through| through.unproject_expr(&expr).ok())
        };
        let translator = scan.translator();
        let groups = first.group_expr().expr().iter().map(|(expr, _)| {
            let expr = on_scan(expr)?;
            let field = translator.column(&expr).filter(|field| compares_alike(field))?;
            Some(field.name().clone())
        });
        let groups: Vec<String> = groups.collect::<Option<_>>()?;
        let measures = first.aggr_expr().iter().map(|function| {
            let args: Vec<_> = function.expressions().iter().map(on_scan).collect::<Option<_>>()?;
            Measure::new(function, &args, &translator, &scan.schema)
        });
        let measures = measures.collect::<Option<_>>()?;
        let fallback = AggregateExec::try_new(
            AggregateMode::Single,
            first.group_expr().clone(),
            first.aggr_expr().to_vec(),
            first.filter_expr().to_vec(),
            Arc::new(CoalescePartitionsExec::new(first.input().clone())),
            first.input_schema(),
        );
        let fallback = Arc::new(fallback.ok().filter(|own| own.schema() == node.schema())?);
        let statistics =
            StatisticsContext::new().compute(node.as_ref(), &StatisticsArgs::new()).ok()?;
        let statistics = Arc::new(statistics.as_ref().clone().to_inexact());
        let metrics = ExecutionPlanMetricsSet::new();
        Some(Self { scan: scan.clone(), groups, measures, fallback, statistics, metrics })
    }

    /// The answer, or `None` if the reader declines.
    fn run(
        &self,
        memory: MemoryLimit,
        is_dropped: Arc<dyn Fn() -> bool + Send + Sync>,
    ) -> Result<Option<RecordBatch>> {
        let mut asked: Vec<Expr> =
            self.measures.iter().flat_map(|measure| measure.calls.clone()).collect();
        if asked.is_empty() {
            asked.push(count_all());
        }
        let request = self.scan.table.reader.aggregate_exprs(asked).cancel_when(is_dropped);
        let request = request.group_by_exprs(self.groups.iter().map(col));
        let mut request =
            self.scan.filters.iter().cloned().fold(request, colfold::Aggregate::filter_expr);
        if let MemoryLimit::Finite(bytes) = memory {
            request = request.memory_limit(bytes);
        }
        let (found, explain) = match request.run_explained() {
            Err(Error::Limit(_) | Error::Usage(_)) => return Ok(None),
            result => result.map_err(external)?,
        };
        MetricBuilder::new(&self.metrics)
            .counter("bytes_scanned", 0)
            .add(explain.bytes_read as usize);
        let (groups, mut rest) = found.columns().split_at(self.groups.len());
        let mut columns = groups.to_vec();
        for measure in self.measures.iter() {
            let own;
            (own, rest) = rest.split_at(measure.calls.len());
            let Ok(column) = measure.finish(own) else { return Ok(None) };
            columns.push(column);
        }
        conform(&columns, found.num_rows(), &self.fallback.schema()).map(Some)
    }
}

impl DataSource for AggregateSource {
    fn open(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let this = Arc::new(self.clone());
        let answer = async move {
            let awaited = Awaited::default();
            let (own, is_dropped) = (this.clone(), awaited.is_dropped());
            let memory = context.memory_pool().memory_limit();
            Result::<_>::Ok(match unblock(move || own.run(memory, is_dropped)).await? {
                Some(batch) => {
                    MetricBuilder::new(&this.metrics).output_rows(0).add(batch.num_rows());
                    stream::iter([Ok(batch)]).boxed()
                }
                None => {
                    MetricBuilder::new(&this.metrics).counter("handed_back", 0).add(1);
                    this.fallback.execute(0, context)?.boxed()
                }
            })
        };
        let batches = stream::once(answer).try_flatten();
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.fallback.schema(), batches)))
    }

    fn fmt_as(&self, style: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let calls = |measure: &Measure| Vec::from_iter(measure.calls.iter().map(Expr::to_string));
        let asked: Vec<_> =
            self.measures.iter().map(|measure| calls(measure).join(" / ")).collect();
        let mut parts = vec![
            "format=colfold".to_owned(),
            format!("aggregates=[{}]", asked.join(", ")),
            format!("group_by=[{}]", self.groups.join(", ")),
        ];
        if !self.scan.filters.is_empty() {
            parts.push(describe(&self.scan.filters));
        }
        f.write_str(&parts.join(if style == DisplayFormatType::TreeRender { "\n" } else { ", " }))
    }

    fn output_partitioning(&self) -> Partitioning {
        Partitioning::UnknownPartitioning(1)
    }

    fn eq_properties(&self) -> EquivalenceProperties {
        EquivalenceProperties::new(self.fallback.schema())
    }

    fn partition_statistics(&self, _: Option<usize>) -> Result<Arc<Statistics>> {
        Ok(self.statistics.clone())
    }

    fn with_fetch(&self, _: Option<usize>) -> Option<Arc<dyn DataSource>> {
        None
    }

    fn fetch(&self) -> Option<usize> {
        None
    }

    fn metrics(&self) -> ExecutionPlanMetricsSet {
        self.metrics.clone()
    }

    fn try_swapping_with_projection(
        &self,
        _: &ProjectionExprs,
    ) -> Result<Option<Arc<dyn DataSource>>> {
        Ok(None)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&PlanExpr) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }
}
