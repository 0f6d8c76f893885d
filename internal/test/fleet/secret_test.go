//go:build linux

package fleet

import (
	"encoding/json"
	"testing"
)

// The steps are those of docs/operations.md. After each restart the replicas
// differ in their settings, and a browser must be served by all of them.
func secretChangesInTwoSteps(t *testing.T, database string) {
	replicas := bundledFleet(t, database)
	before, after := replicas[0].Env["VALISE_SECRET"], "the-secret-that-comes-after-the-first-one"
	active, idle := signIn(t, replicas[0].URL), signIn(t, replicas[0].URL)
	keys := func(i int) string { return active.send("GET", replicas[i].URL+"/auth/jwks", "").want(t, 200, "").text }
	published := keys(0)
	restart := func(i int, secret string, old ...string) {
		p := replicas[i]
		p.Stop()
		list, err := json.Marshal(append([]string{}, old...))
		must(t, err)
		p.Env["VALISE_SECRET"], p.Env["VALISE_OLD_SECRETS"] = secret, string(list)
		p.Start()
		for n := range len(replicas) + 1 { // from this replica to the others, and back
			active.call(replicas[(i+n)%len(replicas)].URL).want(t, 200, "")
		}
		if keys(i) != published {
			t.Error("the signing key has changed")
		}
	}

	for i := range replicas {
		restart(i, before, after)
	}
	restart(0, after, before)
	restart(1, after, before)
	// The last replica still seals under the first secret, and it opens what the others seal.
	code, _ := active.addSecondFactor(t, replicas[2].URL, replicas[0].URL)
	restart(2, after, before)
	for i := range replicas {
		restart(i, after)
	}

	verify(replicas[1].URL, challenge(t, replicas[0].URL), code).want(t, 200, "")
	idle.call(replicas[0].URL).want(t, 401, "UNAUTHENTICATED")

	// A change of claims makes it spend the refresh token that it got under the first secret.
	token := active.call(replicas[0].URL).text
	active.send("PATCH", replicas[0].URL+"/auth/me", `{"name": "Ann"}`).want(t, 200, "")
	if active.call(replicas[1].URL).want(t, 200, "").text == token {
		t.Error("the token was not refreshed")
	}
}
