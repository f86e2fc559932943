package colfold.spark;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.connector.expressions.aggregate.Aggregation;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.SupportsPushDownAggregates;
import org.apache.spark.sql.connector.read.SupportsPushDownFilters;
import org.apache.spark.sql.connector.read.SupportsPushDownLimit;
import org.apache.spark.sql.connector.read.SupportsPushDownRequiredColumns;
import org.apache.spark.sql.internal.SQLConf;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.StructType;

/** Takes from Spark's planner the work that the library can do. */
final class ColfoldScanBuilder
    implements SupportsPushDownRequiredColumns,
        SupportsPushDownFilters,
        SupportsPushDownAggregates,
        SupportsPushDownLimit {
  /** A task gets as many rows as it would of a Parquet file that is this much smaller than them. */
  private static final int USUAL_COMPRESSION = 4;

  private final SparkSession spark;
  private final SQLConf conf;
  private final TableLocations locations;
  private final StructType schema;
  private final List<Filter> pushed = new ArrayList<>();
  private ScanRequest request;
  private boolean aggregates;

  // What one listing of the table gave. The files aren't kept open, as a builder is never closed.
  private NativeTable.Split split;

  ColfoldScanBuilder(SparkSession spark, TableLocations locations, StructType schema) {
    this.spark = spark;
    this.locations = locations;
    this.schema = schema;
    conf = spark.sessionState().conf();
    request = ScanRequest.of(schema, List.of(), conf);
  }

  @Override
  public Filter[] pushFilters(Filter[] filters) {
    List<Object> translated = new ArrayList<>();
    List<Filter> left = new ArrayList<>();
    try (NativeTable table = locations.open()) {
      for (Filter filter : filters) {
        Optional<Object> taken =
            Filters.translate(filter).filter(tree -> table.answers(tree, request.caseSensitive()));
        taken.ifPresent(translated::add);
        (taken.isPresent() ? pushed : left).add(filter);
      }
      request = ScanRequest.of(schema, translated, conf);
      split = split(table);
    }
    return left.toArray(Filter[]::new);
  }

  @Override
  public Filter[] pushedFilters() {
    return pushed.toArray(Filter[]::new);
  }

  @Override
  public void pruneColumns(StructType required) {
    if (!aggregates) {
      request = request.giving(required);
    }
  }

  /** Each task aggregates its part, and Spark merges the results. */
  @Override
  public boolean pushAggregation(Aggregation aggregation) {
    // Spark adds up the counts of the parts, which gives null if there are none.
    if (split().tasks().isEmpty()) {
      return false;
    }
    try (NativeTable table = locations.open()) {
      Optional<ScanRequest> taken = Aggregates.translate(aggregation, request, table.schema());
      aggregates = taken.isPresent();
      request = taken.orElse(request);
    }
    return aggregates;
  }

  /** Each task stops at the limit, and Spark applies it again to them all. */
  @Override
  public boolean pushLimit(int limit) {
    if (!aggregates) {
      request = request.with("limit", limit);
    }
    return !aggregates;
  }

  @Override
  public Scan build() {
    return new ColfoldScan(locations, request, split(), List.copyOf(pushed));
  }

  private NativeTable.Split split() {
    if (split == null) {
      pushFilters(new Filter[0]);
    }
    return split;
  }

  private NativeTable.Split split(NativeTable table) {
    int cores = spark.sparkContext().defaultParallelism();
    int slots = conf.filesMinPartitionNum().<Integer>getOrElse(() -> cores);
    long bytesPerRow = Math.max(schema.defaultSize() / USUAL_COMPRESSION, 1);
    return table.split(request, slots, conf.filesMaxPartitionBytes() / bytesPerRow);
  }
}
