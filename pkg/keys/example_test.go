package keys_test

import (
	"fmt"
	"log"

	"certwright.io/certwright/pkg/keys"
)

func Example() {
	key, err := keys.Generate(keys.Ed448)
	if err != nil {
		log.Fatal(err)
	}
	file, err := keys.PrivatePEM(key, keys.PKCS8)
	if err != nil {
		log.Fatal(err)
	}
	loaded, err := keys.ParsePrivate(file, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(keys.AlgorithmOf(loaded.Public()), keys.Equal(loaded.Public(), key.Public()))

	_, err = keys.ParsePublic(file)
	fmt.Println(err)
	// Output:
	// Ed448 true
	// no public key found; found a private key instead
}
