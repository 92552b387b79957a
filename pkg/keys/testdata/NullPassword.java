import java.security.KeyStore;

// Copies a store whose password is "a" from standard input to standard output, with the
// null password: to Java's key derivation, that is a single NUL.
public class NullPassword {
    public static void main(String[] args) throws Exception {
        System.setProperty("keystore.pkcs12.legacy", "");
        char[] old = {'a'}, none = {0};
        KeyStore from = KeyStore.getInstance("PKCS12"), to = KeyStore.getInstance("PKCS12");
        from.load(System.in, old);
        to.load(null, null);
        String alias = from.aliases().nextElement();
        to.setKeyEntry(alias, from.getKey(alias, old), none, from.getCertificateChain(alias));
        to.store(System.out, none);
    }
}
