// Package social signs users in through Google, GitHub or an OpenID provider.
package social

import (
	"context"
	"net/http"
	"slices"
	"time"

	"golang.org/x/oauth2"

	"github.com/valise-proxy/valise/internal/api"
	"github.com/valise-proxy/valise/internal/capped"
	"github.com/valise-proxy/valise/internal/jar"
	"github.com/valise-proxy/valise/internal/origin"
	"github.com/valise-proxy/valise/issuer/internal/account"
	"github.com/valise-proxy/valise/issuer/internal/route"
)

// providerTimeout bounds all the calls to a provider that one request makes.
const providerTimeout = 10 * time.Second

// A Provider is one place to sign in at, and this site's registration there.
type Provider struct {
	Name string
	// Issuer is the provider's URL, within which its users' ids are unique.
	Issuer                 string
	ClientID, ClientSecret string
	Protocol               Protocol
}

// A Protocol is how a kind of provider is spoken to.
type Protocol interface {
	// locate fills in the endpoint and the scopes.
	locate(ctx context.Context, p Provider, config *oauth2.Config) error
	// identify returns whom a token is for.
	identify(ctx context.Context, p Provider, token *oauth2.Token, nonce string) (person, error)
}

// A person is what a provider says about someone.
type person struct {
	subject, email, name, avatar string
	verified                     bool
	profile                      map[string]any
}

// A Service serves social sign-in.
type Service struct {
	account.Service
	providers []Provider
	origins   *origin.Guard
	jar       *jar.Jar
	client    *http.Client
}

// New returns the service.
func New(accounts account.Service, origins *origin.Guard, providers []Provider) *Service {
	client := &http.Client{Transport: capped.Transport{Base: http.DefaultTransport}, Timeout: providerTimeout}
	return &Service{accounts, providers, origins, jar.New(accounts.Ring, "social cookie"), client}
}

// Routes returns this area's routes.
func (s *Service) Routes() []route.Route {
	return []route.Route{
		route.Open("GET /auth/oauth/providers", s.listProviders),
		route.Open("GET /auth/oauth/{provider}/redirect", s.redirect),
		route.Open("GET /auth/oauth/{provider}/callback", s.callback),
		route.Open("POST /auth/oauth/exchange", s.exchange),
	}
}

func (s *Service) listProviders(w http.ResponseWriter, _ *http.Request) error {
	names := []string{}
	for _, p := range s.providers {
		names = append(names, p.Name)
	}
	return api.JSON(w, http.StatusOK, map[string]any{"providers": names})
}

func (s *Service) provider(r *http.Request) (Provider, error) {
	i := slices.IndexFunc(s.providers, func(p Provider) bool { return p.Name == r.PathValue("provider") })
	if i < 0 {
		return Provider{}, api.NotFound.Saying("This site has no such provider.")
	}
	return s.providers[i], nil
}

// reach returns the context for calls to a provider.
func (s *Service) reach(r *http.Request) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithValue(r.Context(), oauth2.HTTPClient, s.client), providerTimeout)
}

func (s *Service) oauth(ctx context.Context, p Provider) (*oauth2.Config, error) {
	config := &oauth2.Config{
		ClientID: p.ClientID, ClientSecret: p.ClientSecret, RedirectURL: string(s.Public) + "/auth/oauth/" + p.Name + "/callback",
	}
	return config, p.Protocol.locate(ctx, p, config)
}
