package colfold.spark;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/**
 * While colfold appends to a folder or compacts it, a marker says which files count. Spark's own
 * listing knows nothing of that, and would read rows twice, or half of an append.
 */
final class ChangeMarkers {
  /** The JSON of {@code _colfold/ID.change}, with names relative to the table's root. */
  record Marker(String kind, List<String> add, List<String> remove) {}

  private ChangeMarkers() {}

  /** Fails if a change that has not been cleared away adds or removes this file. */
  static void refuseChanging(FileSystem files, Path file) throws IOException {
    Path root = file.getParent();
    String name = file.getName();
    while (root.getName().contains("=")) {
      name = root.getName() + "/" + name;
      root = root.getParent();
    }
    for (FileStatus entry : list(files, new Path(root, "_colfold"))) {
      if (entry.getPath().getName().endsWith(".change") && names(files, entry.getPath(), name)) {
        throw new ColfoldException(
            file
                + " is part of an append or a compaction that has not finished; wait for it, or"
                + " run `colfold compact` if it was killed");
      }
    }
  }

  private static FileStatus[] list(FileSystem files, Path folder) throws IOException {
    try {
      return files.listStatus(folder);
    } catch (FileNotFoundException atRest) {
      return new FileStatus[0];
    }
  }

  private static boolean names(FileSystem files, Path path, String file) throws IOException {
    try (InputStream text = files.open(path)) {
      String json = new String(text.readAllBytes(), StandardCharsets.UTF_8);
      Marker marker = Native.fromJson(json, Marker.class);
      return marker.add().contains(file) || marker.remove().contains(file);
    } catch (FileNotFoundException finishedMeanwhile) {
      return false;
    }
  }
}
