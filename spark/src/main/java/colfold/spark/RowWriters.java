package colfold.spark;

import java.io.IOException;
import java.util.Map;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.mapreduce.TaskAttemptContext;
import org.apache.spark.sql.execution.datasources.OutputWriter;
import org.apache.spark.sql.execution.datasources.OutputWriterFactory;
import org.apache.spark.sql.types.StructType;

/** Takes a write's options from the driver, where they are checked, to the tasks. */
final class RowWriters extends OutputWriterFactory {
  private static final long serialVersionUID = 1L;

  private final String options;

  RowWriters(Map<String, String> options) {
    this.options = Native.toJson(options);
    Native.load();
    Native.checkOptions(this.options);
  }

  @Override
  public String getFileExtension(TaskAttemptContext context) {
    return ".cfd";
  }

  @Override
  public OutputWriter newInstance(String path, StructType schema, TaskAttemptContext context) {
    try {
      return new RowWriter(new Path(path), schema, options, context.getConfiguration());
    } catch (IOException cause) {
      throw new ColfoldException("cannot write " + path, cause);
    }
  }
}
