package colfold.spark;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.channels.Channels;
import java.util.Arrays;
import java.util.List;
import org.apache.arrow.vector.ipc.ReadChannel;
import org.apache.arrow.vector.ipc.WriteChannel;
import org.apache.arrow.vector.ipc.message.MessageSerializer;
import org.apache.arrow.vector.types.pojo.Field;
import org.apache.arrow.vector.types.pojo.Schema;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.GeographyType;
import org.apache.spark.sql.types.GeometryType;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.types.UserDefinedType;
import org.apache.spark.sql.util.ArrowUtils;

/** From Spark's types to Arrow's, and Arrow schemas to and from bytes. */
final class ArrowSchemas {
  private ArrowSchemas() {}

  static boolean supports(DataType type) {
    if (type instanceof UserDefinedType<?> defined) {
      return supports(defined.sqlType());
    } else if (type instanceof StructType struct) {
      return Arrays.stream(struct.fields()).allMatch(field -> supports(field.dataType()));
    } else if (type instanceof ArrayType list) {
      return supports(list.elementType());
    } else if (type instanceof MapType map) {
      return supports(map.keyType()) && supports(map.valueType());
    }
    boolean isSpatial = type instanceof GeometryType || type instanceof GeographyType;
    return !isSpatial && ArrowUtils.isSupportedByArrow(type);
  }

  static Schema of(StructType schema, String timeZone) {
    List<Field> fields = Arrays.stream(schema.fields()).map(field -> of(field, timeZone)).toList();
    return new Schema(fields);
  }

  static Field of(StructField field, String timeZone) {
    if (!supports(field.dataType())) {
      throw new ColfoldException(
          "column \"%s\" is %s, which colfold doesn't take from Spark"
              .formatted(field.name(), field.dataType().sql()));
    }
    StructType alone = new StructType().add(field.name(), field.dataType()).asNullable();
    return ArrowUtils.toArrowSchema(alone, timeZone, false).getFields().get(0);
  }

  static byte[] toBytes(Schema schema) {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try {
      MessageSerializer.serialize(new WriteChannel(Channels.newChannel(bytes)), schema);
    } catch (IOException cause) {
      throw new ColfoldException("cannot write a schema", cause);
    }
    return bytes.toByteArray();
  }

  static Schema parse(byte[] bytes) {
    try (ReadChannel in = new ReadChannel(Channels.newChannel(new ByteArrayInputStream(bytes)))) {
      return MessageSerializer.deserializeSchema(in);
    } catch (IOException cause) {
      throw new ColfoldException("cannot read a schema", cause);
    }
  }
}
