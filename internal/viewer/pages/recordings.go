package pages

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/model/recordinglevel"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// filterLinksShown is how many of an application's filter values are links. The form suggests all.
const filterLinksShown = 20

// recordingForm is the page that starts and lists sessions.
type recordingForm struct {
	Input   params.RecordingInput
	Problem string
	// Truncated tells that sessions which ended earlier were left out.
	Sessions  []session
	Truncated bool
	Seen      storage.ApplicationList
}

type recordingChoice struct {
	Value, Label string
	Selected     bool
}

// recordingChoices selects the current value, and adds it if it is not on offer.
func recordingChoices(current string, choices []recordingChoice) []recordingChoice {
	at := slices.IndexFunc(choices, func(c recordingChoice) bool { return c.Value == current })
	if at < 0 {
		return append(choices, recordingChoice{Value: current, Label: current, Selected: true})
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
	form := recordingFormURL(a.Name, a.Tier)
	offer := applicationOffer{Name: a.Name, Tier: a.Tier, URL: form.String(), More: max(len(a.FilterValues)-filterLinksShown, 0)}
	for _, value := range a.FilterValues[:len(a.FilterValues)-offer.More] {
		offer.Filters = append(offer.Filters, navItem{Label: value, URL: form.With("filter", value).String()})
	}
	return offer
}

func recordingFormURL(application, tier string) link.URL {
	form := link.URL{Path: "/recordings", Query: url.Values{"application": {application}}}
	if tier != "" {
		form = form.With("tier", tier)
	}
	return form
}

// session is a recording session with what the templates say of it.
type session struct{ api.Session }

func (r session) LevelName() string { return recordinglevel.Name(r.Level) }

func (r session) Running() bool { return r.State == api.Running }

// Left is the time that a running session still has, in words.
func (r session) Left() string {
	switch left := time.Until(r.Until); {
	case left < time.Minute:
		return "under a minute"
	case left < 2*time.Hour:
		return format.Count(int64(left.Round(time.Minute).Minutes())) + " min"
	default:
		return format.Count(int64(left.Round(time.Hour).Hours())) + " h"
	}
}

// Again links to the form, filled in as for this session.
func (r session) Again() string {
	return recordingFormURL(r.Application, r.Tier).With("filter", r.Filter).With("level", r.LevelName()).String()
}

func (h Handler) recordings(w http.ResponseWriter, r *http.Request) error {
	return h.showRecordingForm(w, r, http.StatusOK, recordingForm{Input: params.RecordingFromForm(r.URL.Query())})
}

func (h Handler) showRecordingForm(w http.ResponseWriter, r *http.Request, status int, form recordingForm) error {
	list, err := api.Recordings(r.Context(), h.Recordings)
	if err != nil {
		return err
	}
	for _, s := range list.Recordings {
		form.Sessions = append(form.Sessions, session{Session: s})
	}
	form.Truncated = list.Truncated
	form.Seen, err = h.Reader.Applications(r.Context())
	if err != nil {
		return err
	}
	return show(w, r, status, "recordings.html", form)
}

// recordingView is a session with a page of its requests.
type recordingView struct {
	session
	Requests []storage.RecordedRequest
	// Next is the cursor of the next page, and Paged tells that this is not the first.
	Next  string
	Paged bool
}

func (h Handler) recording(w http.ResponseWriter, r *http.Request) error {
	values := r.URL.Query()
	detail, err := api.Recording(r.Context(), h.Recordings, r.PathValue("id"), values)
	if err != nil {
		return err
	}
	view := recordingView{session: session{Session: detail.Session}, Requests: detail.Requests, Next: detail.Next, Paged: values.Get("before") != ""}
	return show(w, r, http.StatusOK, "recording.html", view)
}

// startRecording leads to the new session, or shows the form again with what was typed and what is wrong.
func (h Handler) startRecording(w http.ResponseWriter, r *http.Request) error {
	var started api.Session
	input, err := readRecordingForm(w, r)
	if err == nil {
		started, err = api.StartRecording(r.Context(), h.Recordings, input)
	}
	if refusal, worded := errors.AsType[*problem.Error](err); worded {
		return h.showRecordingForm(w, r, refusal.Status, recordingForm{Input: input, Problem: refusal.Message})
	}
	if err != nil {
		return err
	}
	redirect(w, r, "/recordings/"+started.ID)
	return nil
}

func readRecordingForm(w http.ResponseWriter, r *http.Request) (params.RecordingInput, error) {
	r.Body = http.MaxBytesReader(w, r.Body, params.MaxRecordingBody)
	err := r.ParseForm()
	if err != nil {
		return params.RecordingFromForm(nil), params.UnreadableRecording(err)
	}
	// Pasted values often come with a space, which nobody sees and nothing would match.
	for _, values := range r.PostForm {
		values[0] = strings.TrimSpace(values[0])
	}
	return params.RecordingFromForm(r.PostForm), nil
}

func (h Handler) stopRecording(w http.ResponseWriter, r *http.Request) error {
	err := api.StopRecording(r.Context(), h.Recordings, r.PathValue("id"))
	if err != nil {
		return err
	}
	redirect(w, r, "/recordings/"+url.PathEscape(r.PathValue("id")))
	return nil
}
