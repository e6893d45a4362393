package routes

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/go-logr/logr"
	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/server"
)

const (
	// A router that dies unannounced is noticed after holdTime, and its routes go with it.
	holdTime     = 9
	connectRetry = 2

	// Routers don't all send End-of-RIB. A peer's first table counts as complete once it has
	// sent something, and then fewer than loadingRate routes in a second.
	loadingRate = 500
	// patience is how long a peer that is down or silent is waited for.
	patience = 10 * time.Second
)

// Identity is who the speaker is.
type Identity struct {
	ASN      uint32
	RouterID netip.Addr
}

// Peer is one session's settings.
type Peer struct {
	Address, LocalAddress netip.Addr
	Port                  uint16
	ASN                   uint32
	Password              string
}

// PeerState is one session's state.
type PeerState struct {
	Address     netip.Addr
	Established bool
	// Cause is the last known reason for which the session is down.
	Cause string
	// Loading is true while the session's first table is still coming in.
	Loading bool
}

// Speaker keeps BGP sessions, and a Table of what they say. Its methods are for one goroutine.
type Speaker struct {
	*Table
	log     logr.Logger
	server  *server.BgpServer
	stop    context.CancelFunc
	started time.Time
	peers   []Peer

	// mu guards sessions, which GoBGP's goroutines update.
	mu       sync.Mutex
	sessions map[netip.Addr]*session
}

type session struct {
	cause       string
	established time.Time // zero while down
	loaded      bool
	// routes counts all that were received, and counted is what it was at countedAt.
	routes, counted int
	countedAt       time.Time
}

// Start returns a speaker without peers. The caller must Stop it.
func Start(ctx context.Context, log logr.Logger, id Identity) (*Speaker, error) {
	s := &Speaker{Table: NewTable(), log: log, started: time.Now(), sessions: map[netip.Addr]*session{}}
	s.server = server.NewBgpServer(server.LoggerOption(&logger{log: log, troubled: s.noteCause}))
	go s.server.Serve()
	ctx, s.stop = context.WithCancel(ctx)

	err := s.server.StartBgp(ctx, &api.StartBgpRequest{Global: &api.Global{Asn: id.ASN, RouterId: id.RouterID.String(), ListenPort: -1}})
	if err == nil {
		// Without this, a route from one peer would be passed on to another.
		err = s.server.SetPolicyAssignment(ctx, &api.SetPolicyAssignmentRequest{Assignment: &api.PolicyAssignment{
			Name: "global", Direction: api.PolicyDirection_EXPORT, DefaultAction: api.RouteAction_REJECT,
		}})
	}
	if err == nil {
		// Only the post-policy feed has both ADD-PATH withdrawals and those of a peer going down.
		err = s.server.WatchEvent(ctx, &api.WatchEventRequest{
			Peer: &api.WatchEventRequest_Peer{},
			Table: &api.WatchEventRequest_Table{Filters: []*api.WatchEventRequest_Table_Filter{
				{Type: api.WatchEventRequest_Table_Filter_POST_POLICY, Init: true},
			}},
		}, s.handle)
	}
	if err != nil {
		s.Stop()
		return nil, fmt.Errorf("start BGP: %w", err)
	}
	return s, nil
}

// Stop closes all sessions.
func (s *Speaker) Stop() {
	s.server.Stop()
	s.stop()
}

// SetPeers opens and closes sessions so that these remain. One that is unchanged is not touched.
func (s *Speaker) SetPeers(ctx context.Context, peers []Peer) error {
	var errs []error
	s.peers = slices.DeleteFunc(s.peers, func(p Peer) bool {
		if slices.Contains(peers, p) {
			return false
		}
		errs = append(errs, s.server.DeletePeer(ctx, &api.DeletePeerRequest{Address: p.Address.String()}))
		s.track(p.Address, nil)
		s.DropPeer(p.Address)
		return true
	})
	for _, p := range peers {
		if slices.ContainsFunc(s.peers, func(have Peer) bool { return have.Address == p.Address }) {
			continue
		}
		s.track(p.Address, &session{})
		if err := s.server.AddPeer(ctx, &api.AddPeerRequest{Peer: p.config()}); err != nil {
			errs = append(errs, fmt.Errorf("peer %s: %w", p.Address, err))
			continue
		}
		s.peers = append(s.peers, p)
	}
	return errors.Join(errs...)
}

func (s *Speaker) track(peer netip.Addr, state *session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sessions[peer] = state; state == nil {
		delete(s.sessions, peer)
	}
}

func (p Peer) config() *api.Peer {
	peer := &api.Peer{
		// On eBGP the router's paths may hold our AS. Dropping them would hide better routes.
		Conf:         &api.PeerConf{NeighborAddress: p.Address.String(), PeerAsn: p.ASN, AuthPassword: p.Password, AllowOwnAsn: 255},
		Transport:    &api.Transport{RemotePort: uint32(p.Port)},
		EbgpMultihop: &api.EbgpMultihop{Enabled: true, MultihopTtl: 255},
		Timers:       &api.Timers{Config: &api.TimersConfig{ConnectRetry: connectRetry, HoldTime: holdTime, KeepaliveInterval: holdTime / 3}},
	}
	if p.LocalAddress.IsValid() {
		peer.Transport.LocalAddress = p.LocalAddress.String()
	}
	for _, afi := range []api.Family_Afi{api.Family_AFI_IP, api.Family_AFI_IP6} {
		peer.AfiSafis = append(peer.AfiSafis, &api.AfiSafi{
			Config:   &api.AfiSafiConfig{Family: &api.Family{Afi: afi, Safi: api.Family_SAFI_UNICAST}, Enabled: true},
			AddPaths: &api.AddPaths{Config: &api.AddPathsConfig{Receive: true}},
		})
	}
	return peer
}

// update changes a peer's session, if it still has one.
func (s *Speaker) update(peer netip.Addr, change func(*session)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if state := s.sessions[peer]; state != nil {
		change(state)
	}
}

func (s *Speaker) noteCause(peer netip.Addr, cause string) {
	s.update(peer, func(state *session) { state.cause = cause })
}

func (s *Speaker) handle(event *api.WatchEventResponse) {
	if state := event.GetPeer().GetPeer().GetState(); event.GetPeer().GetType() == api.WatchEventResponse_PeerEvent_STATE {
		if peer, err := netip.ParseAddr(state.GetNeighborAddress()); err == nil {
			s.handleState(peer, state.GetSessionState() == api.PeerState_ESTABLISHED)
		}
	}
	for _, in := range event.GetTable().GetPaths() {
		prefix, path, err := Decode(in)
		if err != nil {
			s.log.Error(err, "Ignoring a route", "peer", in.GetNeighborIp())
		}
		if !prefix.IsValid() {
			continue
		}
		s.update(path.Peer, func(state *session) {
			state.routes++
			if err != nil || in.GetIsWithdraw() || in.GetStale() {
				s.Withdraw(prefix, path.Peer, path.ID)
			} else {
				s.Add(prefix, path)
			}
		})
	}
}

func (s *Speaker) handleState(peer netip.Addr, up bool) {
	s.update(peer, func(state *session) {
		switch wasUp := !state.established.IsZero(); {
		case up && !wasUp:
			*state = session{established: time.Now(), countedAt: time.Now()}
		case !up && wasUp:
			*state = session{cause: state.cause}
			s.DropPeer(peer)
		}
	})
}

// Peers returns the state of each session. It has to be called regularly for Loading to end.
func (s *Speaker) Peers() []PeerState {
	states := make([]PeerState, len(s.peers))
	for i, p := range s.peers {
		s.update(p.Address, func(state *session) {
			up := !state.established.IsZero()
			if elapsed := time.Since(state.countedAt); up && !state.loaded && elapsed >= time.Second {
				calm := float64(state.routes-state.counted) < loadingRate*elapsed.Seconds()
				state.loaded = calm && (state.counted > 0 || time.Since(state.established) > patience)
				state.counted, state.countedAt = state.routes, time.Now()
			}
			states[i] = PeerState{Address: p.Address, Established: up, Cause: state.cause, Loading: up && !state.loaded}
		})
	}
	return states
}

// Starting reports whether a missing route may just not have arrived yet: no session is up, one
// is loading, or one is down that has not been waited for long.
func (s *Speaker) Starting() bool {
	peers := s.Peers()
	return !slices.ContainsFunc(peers, func(p PeerState) bool { return p.Established }) ||
		slices.ContainsFunc(peers, func(p PeerState) bool {
			return p.Loading || !p.Established && time.Since(s.started) < patience
		})
}
