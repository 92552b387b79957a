import java.net.URI;

// The stores come from the javax.net.ssl properties, as in most deployments.
public class Client {
    public static void main(String[] args) throws Exception {
        URI.create("https://127.0.0.1:" + args[0]).toURL().openStream().transferTo(System.out);
    }
}
