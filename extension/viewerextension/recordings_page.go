package viewerextension

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/model/recordinglevel"
	"github.com/spanfold/spanfold/internal/storage"
)

// filterLinksShown is how many of an application's filter values are links. The form suggests all.
const filterLinksShown = 20

// recordingForm is the page that starts and lists sessions.
type recordingForm struct {
	Input   recordingInput
	Problem string
	List    recordingList
	Seen    storage.ApplicationList
}

type recordingChoice struct {
	Value, Label string
	Selected     bool
}

// recordingChoices selects the current value, and adds it if it is not on offer.
func recordingChoices(current string, choices []recordingChoice) []recordingChoice {
	at := slices.IndexFunc(choices, func(c recordingChoice) bool { return c.Value == current })
	if at < 0 {
		return append(choices, recordingChoice{current, current, true})
	}
	choices[at].Selected = true
	return choices
}

func (f recordingForm) Levels() []recordingChoice {
	return recordingChoices(string(f.Input.Level), []recordingChoice{
		{Value: "normal", Label: "Normal"}, {Value: "detail", Label: "Detail"}, {Value: "debug", Label: "Debug"},
	})
}

func (f recordingForm) Durations() []recordingChoice {
	return recordingChoices(f.Input.Duration, []recordingChoice{
		{Value: "5m", Label: "5 minutes"},
		{Value: "15m", Label: "15 minutes"},
		{Value: "1h", Label: "1 hour"},
		{Value: "8h", Label: "8 hours"},
		{Value: "1d", Label: "1 day"},
		{Value: "7d", Label: "7 days"},
	})
}

type recordingSuggestions struct{ Names, Tiers, Filters []string }

// Suggestions are those of the chosen application, or of all while none is chosen.
func (f recordingForm) Suggestions() (s recordingSuggestions) {
	const most = 2000
	for _, a := range f.Seen.Applications {
		s.Names = append(s.Names, a.Name)
		if f.Input.Application == "" || f.Input.Application == a.Name {
			s.Tiers, s.Filters = append(s.Tiers, a.Tier), append(s.Filters, a.FilterValues...)
		}
	}
	for _, list := range []*[]string{&s.Names, &s.Tiers, &s.Filters} {
		slices.Sort(*list)
		*list = slices.DeleteFunc(slices.Compact(*list), func(text string) bool { return text == "" })
		*list = (*list)[:min(len(*list), most)]
	}
	return s
}

// applicationOffer has links that fill the form in.
type applicationOffer struct {
	Name, Tier, URL string
	Filters         []navItem
	More            int
}

func (f recordingForm) Offers() []applicationOffer {
	offers := make([]applicationOffer, len(f.Seen.Applications))
	for i, a := range f.Seen.Applications {
		offers[i] = offerOf(a)
	}
	return offers
}

func offerOf(a storage.Application) applicationOffer {
	link := recordingFormURL(a.Name, a.Tier)
	offer := applicationOffer{Name: a.Name, Tier: a.Tier, URL: link.String(), More: max(len(a.FilterValues)-filterLinksShown, 0)}
	for _, value := range a.FilterValues[:len(a.FilterValues)-offer.More] {
		offer.Filters = append(offer.Filters, navItem{Label: value, URL: link.With("filter", value).String()})
	}
	return offer
}

func recordingFormURL(application, tier string) pageURL {
	link := pageURL{"/recordings", url.Values{"application": {application}}}
	if tier != "" {
		link = link.With("tier", tier)
	}
	return link
}

func (r recordingView) LevelName() string { return recordinglevel.Name(r.Level) }

func (r recordingView) Running() bool { return r.State == "running" }

// Left is the time that a running session still has, in words.
func (r recordingView) Left() string {
	switch left := time.Until(r.Until); {
	case left < time.Minute:
		return "under a minute"
	case left < 2*time.Hour:
		return formatCount(int64(left.Round(time.Minute).Minutes())) + " min"
	default:
		return formatCount(int64(left.Round(time.Hour).Hours())) + " h"
	}
}

// Again links to the form, filled in as for this session.
func (r recordingView) Again() string {
	return recordingFormURL(r.Application, r.Tier).With("filter", r.Filter).With("level", r.LevelName()).String()
}

func (v *viewer) recordingsPage(w http.ResponseWriter, r *http.Request) {
	v.showRecordingForm(w, r, http.StatusOK, recordingForm{Input: recordingInputOf(r.URL.Query())})
}

func (v *viewer) showRecordingForm(w http.ResponseWriter, r *http.Request, status int, form recordingForm) {
	var err error
	form.List, err = v.readRecordings(r.Context())
	if err == nil {
		form.Seen, err = v.reader.Applications(r.Context())
	}
	if err != nil {
		v.fail(w, r, err)
		return
	}
	v.renderStatus(w, r, status, "recordings.html", form)
}

func (v *viewer) recordingPage(w http.ResponseWriter, r *http.Request) {
	detail, err := v.readRecording(r)
	if err != nil {
		v.fail(w, r, err)
		return
	}
	v.render(w, r, "recording.html", struct {
		Session recordingDetail
		Paged   bool
	}{detail, r.URL.Query().Get("before") != ""})
}

func (v *viewer) startRecordingForm(w http.ResponseWriter, r *http.Request) {
	var started storage.Recording
	in, err := readRecordingForm(w, r)
	if err == nil {
		started, err = v.startRecording(r.Context(), in)
	}
	switch refusal, worded := errors.AsType[*statusError](err); {
	case worded:
		v.showRecordingForm(w, r, refusal.status, recordingForm{Input: in, Problem: refusal.message})
	case err != nil:
		v.fail(w, r, err)
	default:
		http.Redirect(w, r, "/recordings/"+started.ID, http.StatusSeeOther)
	}
}

func (v *viewer) stopRecordingForm(w http.ResponseWriter, r *http.Request) {
	if err := v.stopRecording(r); err != nil {
		v.fail(w, r, err)
		return
	}
	http.Redirect(w, r, "/recordings/"+url.PathEscape(r.PathValue("id")), http.StatusSeeOther)
}
