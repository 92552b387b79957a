import com.sun.net.httpserver.HttpServer;
import java.net.InetSocketAddress;
import java.security.cert.X509Certificate;
import java.util.HexFormat;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;

// Answers each plain request with the key that signed a server's certificate, or with why
// it refused that. It has Java's defaults, so it reads its trust store once.
public class Caller {
    public static void main(String[] args) throws Exception {
        var sockets = SSLSocketFactory.getDefault();
        var server = HttpServer.create(new InetSocketAddress(8443), 0);
        server.createContext("/", exchange -> {
            int status = 200;
            String answer;
            // It reads no session ticket, so every handshake is a full one.
            try (var socket = (SSLSocket) sockets.createSocket(args[0], 8443)) {
                var parameters = socket.getSSLParameters();
                parameters.setEndpointIdentificationAlgorithm("HTTPS");
                socket.setSSLParameters(parameters);
                socket.startHandshake();
                byte[] keyID = ((X509Certificate) socket.getSession().getPeerCertificates()[0]).getExtensionValue("2.5.29.35");
                answer = HexFormat.of().formatHex(keyID, keyID.length - 20, keyID.length);
            } catch (Exception refusal) {
                status = 502;
                answer = refusal.toString();
            }
            exchange.sendResponseHeaders(status, 0);
            exchange.getResponseBody().write(answer.getBytes());
            exchange.close();
        });
        server.start();
    }
}
