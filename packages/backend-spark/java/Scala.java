package threadfold;

import java.util.Iterator;
import java.util.List;
import scala.collection.JavaConverters;

/** Conversions that compile against both Scala 2.12 and 2.13. The latter deprecates them. */
@SuppressWarnings("deprecation")
final class Scala {
  private Scala() {}

  static <T> scala.collection.immutable.List<T> list(List<T> items) {
    return JavaConverters.asScalaBuffer(items).toList();
  }

  static <T> scala.collection.Iterator<T> iterator(Iterator<T> items) {
    return JavaConverters.asScalaIterator(items);
  }

  static <T> Iterator<T> toJava(scala.collection.Iterator<T> items) {
    return JavaConverters.asJavaIterator(items);
  }
}
