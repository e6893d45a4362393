package v1alpha1

import (
	"encoding/json"
	"testing"
)

func TestBitRateRoundTrip(t *testing.T) {
	for rate, want := range map[BitRate]string{
		0: `0`, 999: `999`, 1000: `"1k"`, 2_500_000_000: `"2500M"`, 250e9: `"250G"`,
		// The schema admits neither seven digits before a suffix, nor a suffix above T.
		1_234_567_000: `1234567000`, 1e15: `1000000000000000`,
	} {
		encoded, err := json.Marshal(rate)
		if err != nil || string(encoded) != want {
			t.Errorf("%d encodes as %s (%v), want %s", rate, encoded, err, want)
		}
		var back BitRate
		if err := json.Unmarshal(encoded, &back); err != nil || back != rate {
			t.Errorf("%s decodes as %d (%v), want %d", encoded, back, err, rate)
		}
	}
}
