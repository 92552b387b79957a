import java.sql.DriverManager;
import java.util.Properties;

// Prints the subject by which PostgreSQL knows it. It takes a URL and the store's password.
public class Query {
    public static void main(String[] args) throws Exception {
        var properties = new Properties();
        properties.put("sslpassword", args[1]);
        try (var connection = DriverManager.getConnection(args[0], properties)) {
            var rows = connection.createStatement().executeQuery("select client_dn from pg_stat_ssl where pid = pg_backend_pid()");
            rows.next();
            System.out.println(rows.getString(1));
        }
    }
}
