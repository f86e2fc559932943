package colfold.spark;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.hadoop.fs.FileStatus;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.expressions.Transform;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.connector.write.LogicalWriteInfo;
import org.apache.spark.sql.connector.write.WriteBuilder;
import org.apache.spark.sql.execution.datasources.FileFormat;
import org.apache.spark.sql.execution.datasources.v2.FileTable;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;
import scala.Option;
import scala.collection.immutable.Seq;
import scala.jdk.javaapi.CollectionConverters;

/**
 * A table that the library lists. It is a {@link FileTable} so that Spark sends inserts to {@link
 * ColfoldFileFormat}, and refreshes what it has cached of a folder that it writes.
 */
final class ColfoldTable extends FileTable {
  private final SparkSession spark;
  private final Optional<TableLocations> locations;
  private final StructType schema;

  /** {@code given} is the user's schema, or null. */
  ColfoldTable(
      SparkSession spark, CaseInsensitiveStringMap options, List<String> paths, StructType given) {
    super(spark, options, CollectionConverters.asScala(paths).toSeq(), Option.apply(given));
    this.spark = spark;
    locations = TableLocations.find(spark, paths, options);
    schema = given != null ? given.asNullable() : storedSchema();
  }

  private StructType storedSchema() {
    if (locations.isEmpty()) {
      return new StructType();
    }
    try (NativeTable table = locations.get().open()) {
      return table.schema();
    }
  }

  @Override
  public String name() {
    return "colfold " + locations.map(TableLocations::toString).orElse("");
  }

  @Override
  public StructType schema() {
    return schema;
  }

  /** To the library, a partition's column is like any other. */
  @Override
  public Transform[] partitioning() {
    return new Transform[0];
  }

  /** Spark reads a table that has none through {@link ColfoldFileFormat}. */
  @Override
  public Set<TableCapability> capabilities() {
    return locations.isPresent() ? super.capabilities() : Set.of();
  }

  @Override
  public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
    return new ColfoldScanBuilder(spark, locations.orElseThrow(), schema);
  }

  @Override
  public WriteBuilder newWriteBuilder(LogicalWriteInfo info) {
    throw new ColfoldException("write to " + name() + " with DataFrame.write or INSERT INTO");
  }

  @Override
  public Option<StructType> inferSchema(Seq<FileStatus> files) {
    return Option.apply(schema);
  }

  @Override
  public String formatName() {
    return "colfold";
  }

  @Override
  public Class<? extends FileFormat> fallbackFileFormat() {
    return ColfoldFileFormat.class;
  }
}
