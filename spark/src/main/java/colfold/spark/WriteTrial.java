package colfold.spark;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.HashMap;
import java.util.Map;
import org.apache.arrow.vector.types.pojo.Schema;
import org.apache.hadoop.fs.FileUtil;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.execution.QueryExecution;
import org.apache.spark.sql.execution.SQLExecution;
import org.apache.spark.sql.execution.datasources.DataSourceUtils;
import org.apache.spark.sql.execution.datasources.FileFormat;
import org.apache.spark.sql.execution.datasources.InsertIntoHadoopFsRelationCommand;
import org.apache.spark.sql.types.StructType;
import scala.Option;
import scala.jdk.javaapi.CollectionConverters;

/**
 * Starts a writer on the driver and drops it, so that a write whose options or types would be
 * refused fails while the old table is still there. Spark deletes that before it shows a format the
 * options, so they are taken from the command that is running.
 */
final class WriteTrial {
  private WriteTrial() {}

  /** Does nothing unless this thread's command writes with {@code format}. */
  static void ofRunningCommand(FileFormat format) {
    Option<SparkSession> spark = SparkSession.getActiveSession();
    if (spark.isEmpty()) {
      return;
    }
    String id = spark.get().sparkContext().getLocalProperty(SQLExecution.EXECUTION_ID_KEY());
    QueryExecution query = id == null ? null : SQLExecution.getQueryExecution(Long.parseLong(id));
    if (query != null
        && query.analyzed() instanceof InsertIntoHadoopFsRelationCommand insert
        && insert.fileFormat() == format) {
      StructType stored = storedColumns(insert);
      DataSourceUtils.verifySchema(format, stored, false);
      start(CollectionConverters.asJava(insert.options()), ArrowSchemas.of(stored, "UTC"));
    }
  }

  private static StructType storedColumns(InsertIntoHadoopFsRelationCommand insert) {
    StructType stored = new StructType();
    for (Attribute column : CollectionConverters.asJava(insert.outputColumns())) {
      if (CollectionConverters.asJava(insert.partitionColumns()).stream()
          .noneMatch(key -> key.exprId().equals(column.exprId()))) {
        stored = stored.add(column.name(), column.dataType(), column.nullable());
      }
    }
    return stored;
  }

  private static void start(Map<String, String> given, Schema schema) {
    Map<String, String> options = new HashMap<>(given);
    // That folder is the executors'.
    options.keySet().removeIf(name -> name.replace("_", "").equalsIgnoreCase("tempdir"));
    File folder;
    try {
      folder = Files.createTempDirectory("colfold").toFile();
    } catch (IOException cause) {
      throw new ColfoldException("cannot make a folder in java.io.tmpdir", cause);
    }
    try {
      Native.load();
      String path = new File(folder, "trial.cfd").getPath();
      long writer = Native.createWriter(path, Native.toJson(options), ArrowSchemas.toBytes(schema));
      Native.closeWriter(writer, false);
    } finally {
      FileUtil.fullyDelete(folder);
    }
  }
}
