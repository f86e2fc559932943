package colfold.spark;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Locale;

/**
 * The functions of crates/c/src/spark. Requests go as JSON, and schemas and written rows as Arrow
 * IPC streams. A {@code long} is a handle, which must be closed once and not used afterwards.
 */
final class Native {
  private static final ObjectMapper JSON = new ObjectMapper();

  private static boolean loaded;

  private Native() {}

  static native long open(String request);

  static native long openFiles(HadoopFile[] files);

  static native byte[] schema(long table);

  static native boolean answers(long table, String filter, boolean caseSensitive);

  static native String split(long table, String request);

  static native void closeTable(long table);

  static native long scan(long table, String request, byte[] schema);

  /** The address of an {@code ArrowArray} that lasts until the next call, or 0 at the end. */
  static native long next(long scan);

  static native void closeScan(long scan);

  static native void checkOptions(String options);

  static native long createWriter(String path, String options, byte[] schema);

  static native void write(long writer, byte[] rows);

  static native void closeWriter(long writer, boolean commit);

  /** On Windows, the path of a file's URI has a slash before the drive. */
  static String localPath(URI file) {
    return new File(file.getPath()).getPath();
  }

  static String toJson(Object value) {
    try {
      return JSON.writeValueAsString(value);
    } catch (JsonProcessingException cause) {
      throw new ColfoldException("cannot write a request", cause);
    }
  }

  static <T> T fromJson(String text, Class<T> type) {
    try {
      return JSON.readValue(text, type);
    } catch (JsonProcessingException cause) {
      throw new ColfoldException("cannot read JSON as " + type.getSimpleName(), cause);
    }
  }

  /** Loads the library from the jar. A static block would give its reason to one caller only. */
  static synchronized void load() {
    if (loaded) {
      return;
    }
    String name = System.mapLibraryName("colfold_c");
    String platform = platform();
    try (InputStream packed = Native.class.getResourceAsStream(platform + "/" + name)) {
      if (packed == null) {
        throw new ColfoldException(
            "this colfold jar has no native library for " + platform + "; build it on that system");
      }
      Path copy = Files.createTempFile("colfold", name);
      try {
        Files.copy(packed, copy, StandardCopyOption.REPLACE_EXISTING);
        System.load(copy.toAbsolutePath().toString());
      } finally {
        // Windows can't delete a library that is in use.
        if (!copy.toFile().delete()) {
          copy.toFile().deleteOnExit();
        }
      }
    } catch (IOException | UnsatisfiedLinkError cause) {
      throw new ColfoldException("cannot load colfold's library from java.io.tmpdir", cause);
    }
    loaded = true;
  }

  /** Such as {@code linux-x86_64}, as build.py names it. */
  private static String platform() {
    String system = System.getProperty("os.name").toLowerCase(Locale.ROOT).split(" ")[0];
    String processor = System.getProperty("os.arch").replace("amd64", "x86_64");
    return system + "-" + processor;
  }
}
