import java.io.*;
import java.security.KeyStore;
import java.security.cert.*;
import java.util.*;
import javax.net.ssl.*;

// Reads lines of "<folder> <purpose>", and answers each with "ok" or why Java refuses the
// chain there. The purpose "constraints" asks only whether the root's are kept.
public class Judge {
    public static void main(String[] args) throws Exception {
        var lines = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = lines.readLine()) != null; ) {
            int space = line.lastIndexOf(' ');
            try {
                judge(line.substring(0, space), line.substring(space + 1));
                System.out.println("ok");
            } catch (CertificateException | CertPathValidatorException refusal) {
                System.out.println(refusal.toString().replace('\n', ' '));
            }
        }
    }

    static void judge(String folder, String purpose) throws Exception {
        var chain = read(folder + "/tls.crt");
        var root = read(folder + "/ca.crt")[0];
        var store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        store.setCertificateEntry("root", root);
        var factory = TrustManagerFactory.getInstance("PKIX");
        factory.init(store);
        var manager = (X509TrustManager) factory.getTrustManagers()[0];
        // TLS 1.3 has no key exchange to name.
        switch (purpose) {
            case "server" -> manager.checkServerTrusted(chain, "UNKNOWN");
            case "client" -> manager.checkClientTrusted(chain, "UNKNOWN");
            case "constraints" -> checkConstraints(chain, root);
            default -> validate(chain[0].equals(root) ? List.of() : List.of(chain), root);
        }
    }

    static void checkConstraints(X509Certificate[] chain, X509Certificate root) throws Exception {
        var path = new ArrayList<>(List.of(chain));
        path.add(root);
        try {
            validate(path, root);
        } catch (CertPathValidatorException refusal) {
            if (refusal.getReason() == PKIXReason.INVALID_NAME) {
                throw refusal;
            }
        }
    }

    static void validate(List<X509Certificate> path, X509Certificate root) throws Exception {
        var parameters = new PKIXParameters(Set.of(new TrustAnchor(root, null)));
        parameters.setRevocationEnabled(false);
        CertPathValidator.getInstance("PKIX").validate(CertificateFactory.getInstance("X.509").generateCertPath(path), parameters);
    }

    static X509Certificate[] read(String file) throws Exception {
        try (var in = new FileInputStream(file)) {
            return CertificateFactory.getInstance("X.509").generateCertificates(in).toArray(new X509Certificate[0]);
        }
    }
}
