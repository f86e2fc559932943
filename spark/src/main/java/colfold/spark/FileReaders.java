package colfold.spark;

import java.io.Closeable;
import java.io.IOException;
import java.io.Serializable;
import java.util.List;
import java.util.NoSuchElementException;
import org.apache.spark.TaskContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;
import org.apache.spark.sql.execution.datasources.PartitionedFile;
import org.apache.spark.sql.execution.vectorized.ColumnVectorUtils;
import org.apache.spark.sql.execution.vectorized.ConstantColumnVector;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.vectorized.ColumnVector;
import org.apache.spark.sql.vectorized.ColumnarBatch;
import org.apache.spark.util.SerializableConfiguration;
import org.apache.spark.util.TaskCompletionListener;
import scala.Function1;
import scala.collection.AbstractIterator;
import scala.collection.Iterator;
import scala.jdk.javaapi.CollectionConverters;

/** Reads the byte range of a file that Spark gave a task, and adds the partition's columns. */
record FileReaders(
    ScanRequest request,
    StructType partitionSchema,
    boolean givesBatches,
    Broadcast<SerializableConfiguration> conf)
    implements Function1<PartitionedFile, Iterator<InternalRow>>, Serializable {

  /** Spark passes batches through an iterator of rows, and casts them back. */
  @Override
  @SuppressWarnings("unchecked")
  public Iterator<InternalRow> apply(PartitionedFile range) {
    FileBatches batches = new FileBatches(this, range);
    if (givesBatches) {
      return (Iterator<InternalRow>) (Iterator<?>) batches;
    }
    var unsafe = UnsafeProjection.create(request.schema().merge(partitionSchema, true));
    return batches
        .<InternalRow>flatMap(batch -> CollectionConverters.asScala(batch.rowIterator()))
        .map(unsafe::apply);
  }

  private static final class FileBatches extends AbstractIterator<ColumnarBatch>
      implements Closeable {
    private final FileReaders readers;
    private final PartitionedFile range;
    private final HadoopFile file;
    private NativeBatches batches;
    private boolean ready;

    FileBatches(FileReaders readers, PartitionedFile range) {
      this.readers = readers;
      this.range = range;
      file = new HadoopFile(range.toPath(), range.fileSize(), readers.conf.value().value());
      TaskContext.get().addTaskCompletionListener((TaskCompletionListener) task -> close());
    }

    private NativeBatches start() {
      try {
        file.hold();
      } catch (IOException cause) {
        throw new ColfoldException("cannot open " + file.name(), cause);
      }
      List<Long> bytes = List.of(range.start(), range.start() + range.length());
      try (NativeTable table = NativeTable.openFiles(file)) {
        return table.scan(readers.request.with("bytes", bytes));
      }
    }

    @Override
    public boolean hasNext() {
      if (batches == null) {
        batches = start();
      }
      ready = ready || batches.next();
      if (!ready) {
        close();
      }
      return ready;
    }

    @Override
    public ColumnarBatch next() {
      if (!hasNext()) {
        throw new NoSuchElementException();
      }
      ready = false;
      ColumnarBatch stored = batches.get();
      StructType partitions = readers.partitionSchema;
      ColumnVector[] columns = new ColumnVector[stored.numCols() + partitions.size()];
      for (int at = 0; at < stored.numCols(); at++) {
        columns[at] = stored.column(at);
      }
      for (int at = 0; at < partitions.size(); at++) {
        var constant = new ConstantColumnVector(stored.numRows(), partitions.apply(at).dataType());
        ColumnVectorUtils.populate(constant, range.partitionValues(), at);
        columns[stored.numCols() + at] = constant;
      }
      return new ColumnarBatch(columns, stored.numRows());
    }

    @Override
    public void close() {
      if (batches != null) {
        batches.close();
      }
      try {
        file.close();
      } catch (IOException cause) {
        throw new ColfoldException("cannot close " + file.name(), cause);
      }
    }
  }
}
