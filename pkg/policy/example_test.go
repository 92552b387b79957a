package policy_test

import (
	"fmt"
	"log"
	"time"

	"certwright.io/certwright/pkg/issuer"
	"certwright.io/certwright/pkg/policy"
	"certwright.io/certwright/pkg/san"
)

func ExampleJudge() {
	rule, err := policy.NewRule(policy.Allowed{DNSNames: []string{"*.{namespace}.svc"}, MaxValidity: 30 * 24 * time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	now := time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)
	for _, name := range []string{"web.shop.svc", "db.bank.svc"} {
		ask := policy.Ask{Namespace: "shop", Template: issuer.Server, Request: issuer.Request{Names: san.Names{DNS: []string{name}}}}
		// Sign what Judge returns, not what was asked for: it may be shorter.
		granted, err := policy.Judge([]*policy.Rule{rule}, ask, now)
		if err != nil {
			fmt.Println(err)
			continue
		}
		_, end := granted.Template.Period(now)
		fmt.Println(granted.Names.DNS, "until", end.Format(time.DateOnly))
	}
	// Output:
	// [web.shop.svc] until 2027-01-31
	// dnsNames[0]: "db.bank.svc" is not allowed for namespace shop; allowed: *.shop.svc
}
