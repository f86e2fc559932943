package colfold.spark;

import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Map;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.vector.VectorSchemaRoot;
import org.apache.arrow.vector.ipc.ArrowStreamWriter;
import org.apache.arrow.vector.types.pojo.Schema;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FileUtil;
import org.apache.hadoop.fs.Path;
import org.apache.spark.TaskContext;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.execution.arrow.ArrowWriter;
import org.apache.spark.sql.execution.datasources.OutputWriter;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.ArrowUtils;

/** Writes one file at the path that Spark's commit protocol chose for a task's attempt. */
final class RowWriter extends OutputWriter {
  private static final int BATCH_ROWS = 1 << 16;
  private static final long BATCH_BYTES = 16L << 20;

  /** Measuring a batch visits every column, so it isn't done for each row. */
  private static final int ROWS_PER_MEASURE = 16;

  private final Path path;
  private final FileSystem files;

  /** Where the library writes a file that isn't local, for Hadoop to copy. Otherwise null. */
  private final File staged;

  private final BufferAllocator allocator;
  private final ArrowWriter batch;
  private long handle;
  private int rows;

  RowWriter(Path path, StructType schema, String options, Configuration conf) throws IOException {
    this.path = path;
    files = path.getFileSystem(conf);
    Map<String, String> metadata = Map.of(SparkTypes.WRITTEN_SCHEMA, schema.json());
    Schema stored = new Schema(ArrowSchemas.of(schema, "UTC").getFields(), metadata);
    String local = Native.localPath(path.toUri());
    if ("file".equals(files.getUri().getScheme())) {
      staged = null;
      files.mkdirs(path.getParent());
    } else {
      staged = Files.createTempDirectory("colfold").resolve("staged.cfd").toFile();
      local = staged.getPath();
    }
    Native.load();
    try {
      handle = Native.createWriter(local, options, ArrowSchemas.toBytes(stored));
    } catch (ColfoldException refused) {
      removeStaged();
      throw refused;
    }
    allocator = ArrowUtils.rootAllocator().newChildAllocator("colfold", 0, Long.MAX_VALUE);
    batch = ArrowWriter.create(VectorSchemaRoot.create(stored, allocator));
  }

  @Override
  public String path() {
    return path.toString();
  }

  @Override
  public void write(InternalRow row) {
    batch.write(row);
    rows++;
    if (rows == BATCH_ROWS || rows % ROWS_PER_MEASURE == 0 && batch.sizeInBytes() >= BATCH_BYTES) {
      flush();
    }
  }

  private void flush() {
    batch.finish();
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ArrowStreamWriter stream = new ArrowStreamWriter(batch.root(), null, bytes)) {
      stream.writeBatch();
    } catch (IOException cause) {
      throw new ColfoldException("cannot write " + path, cause);
    }
    batch.reset();
    rows = 0;
    Native.write(handle, bytes.toByteArray());
  }

  @Override
  public void close() {
    if (handle == 0) {
      return;
    }
    try {
      // Spark closes the writer of a failed task too, only to delete its file.
      if (TaskContext.get() == null || !TaskContext.get().isFailed()) {
        commit();
      }
    } catch (IOException cause) {
      throw new ColfoldException("cannot write " + path, cause);
    } finally {
      closeHandle(false);
      removeStaged();
      batch.root().close();
      allocator.close();
    }
  }

  private void commit() throws IOException {
    if (rows > 0) {
      flush();
    }
    closeHandle(true);
    if (staged != null) {
      files.copyFromLocalFile(new Path(staged.toURI()), path);
    }
  }

  private void closeHandle(boolean commit) {
    long writer = handle;
    handle = 0;
    Native.closeWriter(writer, commit);
  }

  private void removeStaged() {
    if (staged != null) {
      FileUtil.fullyDelete(staged.getParentFile());
    }
  }
}
