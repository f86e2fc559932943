package colfold.spark;

import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.vectorized.ColumnarBatch;

/** The batches of a scan. Each lies in the library's memory, until the next is asked for. */
final class NativeBatches implements PartitionReader<ColumnarBatch> {
  private final StructType schema;
  private long handle;
  private ColumnarBatch batch;

  NativeBatches(long handle, StructType schema) {
    this.handle = handle;
    this.schema = schema;
  }

  @Override
  public synchronized boolean next() {
    batch = null;
    long array = handle == 0 ? 0 : Native.next(handle);
    if (array != 0) {
      batch = NativeVector.batch(array, schema);
    }
    return batch != null;
  }

  @Override
  public ColumnarBatch get() {
    return batch;
  }

  @Override
  public synchronized void close() {
    Native.closeScan(handle);
    handle = 0;
    batch = null;
  }
}
