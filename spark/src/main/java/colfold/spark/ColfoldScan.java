package colfold.spark;

import java.util.List;
import java.util.OptionalLong;
import java.util.UUID;
import org.apache.spark.sql.connector.read.Batch;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.Statistics;
import org.apache.spark.sql.connector.read.SupportsReportStatistics;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.StructType;

/** A planned scan. Equal scans are equal records, so Spark runs a repeated subquery once. */
record ColfoldScan(
    TableLocations locations, ScanRequest request, NativeTable.Split split, List<Filter> pushed)
    implements Batch, SupportsReportStatistics {

  private record Estimate(OptionalLong sizeInBytes, OptionalLong numRows) implements Statistics {}

  @Override
  public StructType readSchema() {
    return request.schema();
  }

  @Override
  public String description() {
    return "PushedFilters: %s, Pushed: %s, Tasks: %d, ReadSchema: %s"
        .formatted(pushed, request.clauses(), split.tasks().size(), readSchema().catalogString());
  }

  @Override
  public Batch toBatch() {
    return this;
  }

  @Override
  public ColumnarSupportMode columnarSupportMode() {
    return ColumnarSupportMode.SUPPORTED;
  }

  @Override
  public InputPartition[] planInputPartitions() {
    return split.tasks().stream().map(PartReaders.TaskParts::new).toArray(InputPartition[]::new);
  }

  @Override
  public PartitionReaderFactory createReaderFactory() {
    return new PartReaders(UUID.randomUUID(), locations, request);
  }

  /**
   * The size is that of the rows in memory. A file can be hundreds of times smaller, and by its
   * size Spark would broadcast tables that don't fit.
   */
  @Override
  public Statistics estimateStatistics() {
    long bytes = split.rows() * Math.max(readSchema().defaultSize(), 1);
    return new Estimate(OptionalLong.of(bytes), OptionalLong.of(split.rows()));
  }
}
