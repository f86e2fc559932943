package colfold.spark;

import java.io.Serializable;
import java.util.List;
import java.util.Optional;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapreduce.Job;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.execution.datasources.FileFormat;
import org.apache.spark.sql.execution.datasources.OutputWriterFactory;
import org.apache.spark.sql.execution.datasources.PartitionedFile;
import org.apache.spark.sql.sources.DataSourceRegister;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;
import org.apache.spark.util.SerializableConfiguration;
import scala.Function1;
import scala.Option;
import scala.collection.Iterator;
import scala.collection.immutable.Map;
import scala.collection.immutable.Seq;
import scala.jdk.javaapi.CollectionConverters;

/** Reads and writes single files, for Spark's own listing, save modes and commit protocol. */
public final class ColfoldFileFormat implements FileFormat, DataSourceRegister, Serializable {
  private static final long serialVersionUID = 1L;

  /** Spark makes it by reflection. */
  public ColfoldFileFormat() {}

  @Override
  public String shortName() {
    return "colfold";
  }

  @Override
  public Option<StructType> inferSchema(
      SparkSession spark, Map<String, String> options, Seq<FileStatus> files) {
    if (files.isEmpty()) {
      return Option.empty();
    }
    Configuration conf = spark.sessionState().newHadoopConfWithOptions(options);
    HadoopFile[] opened =
        CollectionConverters.asJava(files).stream()
            .limit(toJava(options).getBoolean("mergeSchema", true) ? files.size() : 1)
            .map(file -> new HadoopFile(file.getPath(), file.getLen(), conf))
            .toArray(HadoopFile[]::new);
    try (NativeTable table = NativeTable.openFiles(opened)) {
      return Option.apply(table.schema());
    }
  }

  @Override
  public OutputWriterFactory prepareWrite(
      SparkSession spark, Job job, Map<String, String> options, StructType schema) {
    return new RowWriters(toJava(options));
  }

  @Override
  public Function1<PartitionedFile, Iterator<InternalRow>> buildReaderWithPartitionValues(
      SparkSession spark,
      StructType dataSchema,
      StructType partitionSchema,
      StructType required,
      Seq<Filter> filters,
      Map<String, String> options,
      Configuration conf) {
    List<Object> hints =
        CollectionConverters.asJava(filters).stream()
            .map(Filters::translate)
            .flatMap(Optional::stream)
            .toList();
    return new FileReaders(
        ScanRequest.of(required, hints, spark.sessionState().conf()),
        partitionSchema,
        toJava(options).getBoolean(FileFormat.OPTION_RETURNING_BATCH(), false),
        SerializableConfiguration.broadcast(spark.sparkContext(), conf));
  }

  private static CaseInsensitiveStringMap toJava(Map<String, String> options) {
    return new CaseInsensitiveStringMap(CollectionConverters.asJava(options));
  }

  @Override
  public boolean supportBatch(SparkSession spark, StructType schema) {
    return true;
  }

  @Override
  public boolean isSplitable(SparkSession spark, Map<String, String> options, Path path) {
    return true;
  }

  @Override
  public boolean supportDataType(DataType type) {
    return ArrowSchemas.supports(type);
  }

  /** Of all that Spark asks of a format, only this comes before an overwrite deletes the table. */
  @Override
  public boolean allowDuplicatedColumnNames() {
    WriteTrial.ofRunningCommand(this);
    return false;
  }

  // Spark compares formats to tell whether two scans are the same.
  @Override
  public boolean equals(Object other) {
    return other instanceof ColfoldFileFormat;
  }

  @Override
  public int hashCode() {
    return shortName().hashCode();
  }

  @Override
  public String toString() {
    return shortName();
  }
}
