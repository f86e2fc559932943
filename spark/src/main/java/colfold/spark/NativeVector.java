package colfold.spark;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.UserDefinedType;
import org.apache.spark.sql.types.VariantType;
import org.apache.spark.sql.vectorized.ColumnVector;
import org.apache.spark.sql.vectorized.ColumnarArray;
import org.apache.spark.sql.vectorized.ColumnarBatch;
import org.apache.spark.sql.vectorized.ColumnarMap;
import org.apache.spark.unsafe.Platform;
import org.apache.spark.unsafe.types.CalendarInterval;
import org.apache.spark.unsafe.types.TimestampNanosVal;
import org.apache.spark.unsafe.types.UTF8String;

/**
 * A column that is read in place from an {@code ArrowArray} of Arrow's C data interface.
 *
 * <p>Nothing is checked here. The library gives valid arrays in the one layout that each Spark type
 * has (crates/c/src/spark/conform.rs): text and binary are views, and a map is a list of structs.
 */
final class NativeVector extends ColumnVector {
  // The fields of an ArrowArray, by their place among its 8-byte words.
  private static final int LENGTH = 0;
  private static final int NULL_COUNT = 1;
  private static final int OFFSET = 2;
  private static final int BUFFER_COUNT = 3;
  private static final int BUFFERS = 5;
  private static final int CHILDREN = 6;

  /** A view holds a value of up to this many bytes itself. */
  private static final int INLINE_BYTES = 12;

  private final int nulls;
  private final long offset;
  private final long buffers;
  private final long validity;
  private final long values;
  private final NativeVector[] children;

  private NativeVector(long array, DataType type) {
    super(type);
    long bufferCount = word(array, BUFFER_COUNT);
    nulls = (int) word(array, NULL_COUNT);
    offset = word(array, OFFSET);
    buffers = word(array, BUFFERS);
    validity = bufferCount > 0 ? word(buffers, 0) : 0;
    values = bufferCount > 1 ? word(buffers, 1) : 0;
    DataType[] types = childTypes(type);
    children = new NativeVector[types.length];
    Arrays.setAll(children, at -> new NativeVector(word(word(array, CHILDREN), at), types[at]));
  }

  static ColumnarBatch batch(long array, StructType schema) {
    return new ColumnarBatch(new NativeVector(array, schema).children, (int) word(array, LENGTH));
  }

  private static DataType[] childTypes(DataType type) {
    if (type instanceof UserDefinedType<?> defined) {
      return childTypes(defined.sqlType());
    } else if (type instanceof StructType struct) {
      return Arrays.stream(struct.fields()).map(StructField::dataType).toArray(DataType[]::new);
    } else if (type instanceof ArrayType list) {
      return new DataType[] {list.elementType()};
    } else if (type instanceof MapType map) {
      StructType entry = new StructType().add("key", map.keyType()).add("value", map.valueType());
      return new DataType[] {entry};
    } else if (type instanceof VariantType) {
      return new DataType[] {DataTypes.BinaryType, DataTypes.BinaryType};
    }
    return new DataType[0];
  }

  private static long word(long address, long index) {
    return Platform.getLong(null, address + 8 * index);
  }

  private boolean bit(long bits, int row) {
    long index = offset + row;
    return (Platform.getByte(null, bits + (index >>> 3)) >> (index & 7) & 1) != 0;
  }

  private long address(int row, int width) {
    return values + (offset + row) * width;
  }

  /** The memory belongs to the scan. */
  @Override
  public void close() {}

  @Override
  public boolean hasNull() {
    return nulls > 0;
  }

  @Override
  public int numNulls() {
    return nulls;
  }

  @Override
  public boolean isNullAt(int row) {
    // An array of the null type has no buffers.
    return nulls > 0 && (validity == 0 || !bit(validity, row));
  }

  @Override
  public boolean getBoolean(int row) {
    return bit(values, row);
  }

  @Override
  public byte getByte(int row) {
    return Platform.getByte(null, address(row, 1));
  }

  @Override
  public short getShort(int row) {
    return Platform.getShort(null, address(row, 2));
  }

  @Override
  public int getInt(int row) {
    return Platform.getInt(null, address(row, 4));
  }

  @Override
  public long getLong(int row) {
    return Platform.getLong(null, address(row, 8));
  }

  @Override
  public float getFloat(int row) {
    return Platform.getFloat(null, address(row, 4));
  }

  @Override
  public double getDouble(int row) {
    return Platform.getDouble(null, address(row, 8));
  }

  @Override
  public Decimal getDecimal(int row, int precision, int scale) {
    if (isNullAt(row)) {
      return null;
    }
    long low = word(address(row, 16), 0);
    if (precision <= Decimal.MAX_LONG_DIGITS()) {
      return Decimal.createUnsafe(low, precision, scale);
    }
    byte[] bytes = ByteBuffer.allocate(16).putLong(word(address(row, 16), 1)).putLong(low).array();
    return Decimal.apply(new BigDecimal(new BigInteger(bytes), scale), precision, scale);
  }

  @Override
  public UTF8String getUTF8String(int row) {
    if (isNullAt(row)) {
      return null;
    }
    long view = address(row, 16);
    int length = Platform.getInt(null, view);
    if (length <= INLINE_BYTES) {
      return UTF8String.fromAddress(null, view + 4, length);
    }
    long buffer = word(buffers, 2 + Platform.getInt(null, view + 8));
    return UTF8String.fromAddress(null, buffer + Platform.getInt(null, view + 12), length);
  }

  @Override
  public byte[] getBinary(int row) {
    return isNullAt(row) ? null : getUTF8String(row).getBytes();
  }

  @Override
  public CalendarInterval getInterval(int row) {
    if (isNullAt(row)) {
      return null;
    }
    long interval = address(row, 16);
    int months = Platform.getInt(null, interval);
    int days = Platform.getInt(null, interval + 4);
    return new CalendarInterval(months, days, word(interval, 1) / 1000);
  }

  @Override
  public TimestampNanosVal getTimestampNTZNanos(int row) {
    if (isNullAt(row)) {
      return null;
    }
    long nanos = getLong(row);
    short withinMicro = (short) Math.floorMod(nanos, 1000);
    return TimestampNanosVal.fromParts(Math.floorDiv(nanos, 1000), withinMicro);
  }

  @Override
  public TimestampNanosVal getTimestampLTZNanos(int row) {
    return getTimestampNTZNanos(row);
  }

  @Override
  public ColumnarArray getArray(int row) {
    return isNullAt(row) ? null : new ColumnarArray(children[0], getInt(row), items(row));
  }

  @Override
  public ColumnarMap getMap(int row) {
    NativeVector[] entry = children[0].children;
    return isNullAt(row) ? null : new ColumnarMap(entry[0], entry[1], getInt(row), items(row));
  }

  /** The values of a list are its offsets. */
  private int items(int row) {
    return getInt(row + 1) - getInt(row);
  }

  @Override
  public ColumnVector getChild(int index) {
    return children[index];
  }
}
