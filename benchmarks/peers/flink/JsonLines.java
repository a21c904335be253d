import java.io.RandomAccessFile;
import java.util.function.ToLongFunction;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.MappingIterator;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectReader;

/** Reads a file whose lines are in time order with Jackson. The subtasks read alternate blocks. */
public class JsonLines {
  static final int BLOCK = 1 << 18;
  static final int LONGEST_LINE = 1024;

  /** A block has the lines that start after its first byte, and at or before the next block's first. */
  static <T> BareSource.Share<T> share(String path, Class<T> type, ToLongFunction<T> timeOf, int subtask) throws Exception {
    RandomAccessFile file = new RandomAccessFile(path, "r");
    ObjectReader reader = new ObjectMapper().readerFor(type);
    byte[] bytes = new byte[BLOCK + LONGEST_LINE];
    long[] start = {(long) subtask * BLOCK};
    return output -> {
      if (start[0] >= file.length()) return false;
      int length = (int) Math.min(bytes.length, file.length() - start[0]), from = 0, to = Math.min(length, BLOCK);
      file.seek(start[0]);
      file.readFully(bytes, 0, length);
      if (start[0] > 0) while (bytes[from++] != '\n');
      while (to < length && bytes[to++] != '\n');
      MappingIterator<T> events = reader.readValues(bytes, from, to - from);
      T event = null;
      while (events.hasNextValue()) output.collect(event = events.nextValue(), timeOf.applyAsLong(event));
      if (event != null) output.emitWatermark(new Watermark(timeOf.applyAsLong(event) - 1));
      start[0] += Windows.PARALLELISM * BLOCK;
      return true;
    };
  }
}
