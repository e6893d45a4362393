package routes

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"

	"github.com/go-logr/logr"
	gobgplog "github.com/osrg/gobgp/v3/pkg/log"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
)

// logger passes GoBGP's log on. That log is also the only place where GoBGP says why a session
// is down, so it picks the causes out.
type logger struct {
	log      logr.Logger
	troubled func(peer netip.Addr, cause string)
}

// shown lists the fields that are passed on. Others can hold whole routes or configurations.
var shown = []string{"Key", "State", "Reason", "Error", "error"}

func (l *logger) values(fields gobgplog.Fields) []any {
	var values []any
	for _, name := range shown {
		if value, ok := fields[name]; ok {
			values = append(values, strings.ToLower(name), fmt.Sprint(value))
		}
	}
	return values
}

func (l *logger) explain(msg string, fields gobgplog.Fields) {
	var cause string
	switch msg {
	case "failed to connect":
		cause = fmt.Sprint(fields["Error"])
		// The text of the whole error has a port that changes with each attempt.
		if err, ok := fields["Error"].(error); ok {
			for ; err != nil; err = errors.Unwrap(err) {
				cause = err.Error()
			}
		}
	case "Peer Down":
		cause = fmt.Sprint(fields["Reason"])
	case "received notification", "sent notification":
		cause = msg
		code, hasCode := fields["Code"].(uint8)
		subcode, hasSubcode := fields["Subcode"].(uint8)
		if err, ok := fields["Data"].(error); ok {
			cause += ": " + err.Error()
		} else if hasCode && hasSubcode {
			cause += ": " + bgp.NewNotificationErrorCode(code, subcode).String()
		}
	default:
		return
	}
	if peer, err := netip.ParseAddr(fmt.Sprint(fields["Key"])); err == nil {
		l.troubled(peer, cause)
	}
}

func (l *logger) Panic(msg string, fields gobgplog.Fields) {
	l.Error(msg, fields)
	panic(msg)
}

func (l *logger) Fatal(msg string, fields gobgplog.Fields) {
	l.Error(msg, fields)
	os.Exit(1)
}

func (l *logger) Error(msg string, fields gobgplog.Fields) {
	l.log.Error(nil, msg, l.values(fields)...)
}

func (l *logger) Warn(msg string, fields gobgplog.Fields) { l.Info(msg, fields) }

func (l *logger) Info(msg string, fields gobgplog.Fields) {
	l.explain(msg, fields)
	l.log.Info(msg, l.values(fields)...)
}

func (l *logger) Debug(msg string, fields gobgplog.Fields) { l.explain(msg, fields) }

func (*logger) SetLevel(gobgplog.LogLevel) {}

// GetLevel asks for everything, since a failure to connect is logged only for debugging.
func (*logger) GetLevel() gobgplog.LogLevel { return gobgplog.DebugLevel }
