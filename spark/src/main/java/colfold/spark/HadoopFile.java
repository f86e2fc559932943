package colfold.spark;

import java.io.IOException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** A file that the library reads through Hadoop. It calls these methods, from any thread. */
final class HadoopFile implements AutoCloseable {
  private final Path path;
  private final long size;
  private final FileSystem files;
  private FSDataInputStream held;

  HadoopFile(Path path, long size, Configuration conf) {
    this.path = path;
    this.size = size;
    // The library's threads have neither the task's user nor its class loader to find it with.
    try {
      files = path.getFileSystem(conf);
    } catch (IOException cause) {
      throw new ColfoldException("cannot open " + path, cause);
    }
  }

  /** Opens the file to read its rows, until {@link #close}. Otherwise each read opens it anew. */
  synchronized void hold() throws IOException {
    ChangeMarkers.refuseChanging(files, path);
    held = files.open(path);
  }

  String name() {
    return path.toString();
  }

  long size() {
    return size;
  }

  synchronized byte[] read(long position, int length) throws IOException {
    byte[] bytes = new byte[length];
    if (held != null) {
      held.readFully(position, bytes);
      return bytes;
    }
    try (FSDataInputStream once = files.open(path)) {
      once.readFully(position, bytes);
    }
    return bytes;
  }

  @Override
  public synchronized void close() throws IOException {
    if (held != null) {
      held.close();
      held = null;
    }
  }
}
