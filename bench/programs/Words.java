import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** Input for javac: a small class with generics, a lambda and string concatenation. */
public class Words {
  static Map<String, Integer> count(String[] words) {
    Map<String, Integer> counts = new TreeMap<>();
    for (String word : words) counts.merge(word, 1, Integer::sum);
    return counts;
  }

  public static void main(String[] words) {
    List<String> lines = new ArrayList<>();
    count(words).forEach((word, count) -> lines.add(word + " " + count));
    System.out.println(String.join("\n", lines));
  }
}
