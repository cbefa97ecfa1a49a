"""What a label's words say."""

import pytest

from cotside._input.labels.wording import Edge, Verdict, Wordings, edge_of, verdict_of


def each(text):
    return [
        wording.strip()
        for line in text.splitlines()
        for wording in line.split(" | ")
        if wording.strip()
    ]


SEIZURES = """
sz | SZ | Sz. | sz1 | sz_foc_a | sz_foc_ia_m_automatisms | sz_gen_m_tonicClonic | sz-foc | tcsz
seiz | Seizure | SEIZURE 2 | Seizure #3 | Seizure no. 4 | seizures | 2nd seizure | *seizure*
Seizure! | ictal | electrographic seizure | electro-clinical seizure | Electrographic-only seizure
EEG seizure | non-convulsive seizure | nonconvulsive seizure | Non convulsive status epilepticus
NCSE | non-motor seizure | focal non-motor seizure | subclinical sz | non-clinical seizure | GTCS
focal onset impaired awareness seizure | focal to bilateral tonic-clonic seizure | convulsion
left temporal seizure | Seizure (left) | Seizure C3-P3 | seizure, T4 | Seizure - right arm jerking
ictal activity | ictal discharge | definite seizure | confirmed seizure | baby had a seizure
Seizure, stopped after midazolam | seizure lasting 60 s | seizure with desaturation
seizure, no clinical signs | seizure without clinical correlate | seizure with no clinical change
Seizure, not responding to phenobarbital | seizure during feed | seizure after suction
seizure with movement artefact | Seizure; phenobarbital given | Event 3: seizure | SeizureStart
seizure (self-terminating) | seizure followed by post-ictal suppression | seizure, 1.5 min
Seizure, anti-seizure medication given | Seizure (EEG only) | seizure_focal | Seizure type A
low-amplitude seizure | seizure, type unknown | absence seizure | seizure ~60 s
"""
DOUBTFUL = """
seizure-like jerks | seizure like activity | Seizurelike | anti-seizure medication given
antiseizure drug | seizure medication | seizure meds given | seizure prophylaxis
seizure precautions | sz? | ?seizure | seizure (?) | possible seizure | probable seizure
query seizure | poss. sz | likely sz | suspected seizure | seizure suspected | seizure (possible)
seizure, unconfirmed | seizure - unlikely | seizure ruled out | rule out seizure | r/o seizure
seizure vs artefact | seizure or jitteriness | seizure/artefact | seizure, probably artefact
seizure (false alarm) | seizure: no | Seizure - rejected | pseudoseizure | pseudo-seizure
non-epileptic seizure | psychogenic seizure | seizure mimic | sz_like | seizure button
seizure alarm | Seizure detected | seizure detection on | seizure risk | sz_artifact
history of seizures | phenobarbital for seizure | no further seizures | no evidence of seizure
jerks, not a seizure | wasn't a seizure | seizure not confirmed | seizure, no EEG change
mother reports seizure | seizure review | seizure burden 12% | kein Seizure | siezure | focal
ictal-interictal continuum | post-ictal suppression | after seizure | seizure watch | seizure (sham)
seizure in doubt | seizure on monitor was artefact | end of seizure monitoring | seizure 2 days ago
seizure, yesterday | Seizure: none | seizure = 0 | seizure was not seen | awaiting seizure
seizure to be confirmed | h/o seizure | seizure at home | seizure in the past
seizure-type jerks | seizure (EEG normal) | seizure: unknown
"""
OTHERS = """
feed | suction | size | no seizure | No seizures | non-seizure | not a seizure | seizure-free | nesz
post-ictal | interictal | preictal | artefact | A1+A2 OFF | Anfall | absence of seizures
"""


@pytest.mark.parametrize(
    ("verdict", "wordings"),
    [(Verdict.SEIZURE, SEIZURES), (Verdict.DOUBTFUL, DOUBTFUL), (Verdict.OTHER, OTHERS)],
    ids=["seizures", "doubtful", "others"],
)
def test_verdicts(verdict, wordings):
    assert [text for text in each(wordings) if verdict_of(text) is not verdict] == []


@pytest.mark.parametrize(
    ("edge", "wordings"),
    [
        (
            Edge.START,
            "seizure start | sz_onset | Start of seizure | SeizureBegin | Seizure (start)",
        ),
        (Edge.START, "sz on | seizure 2 starts | Seizure onset, left temporal | Onset: seizure"),
        (Edge.END, "seizure end | SZ OFF | End of seizure | Seizure - end | seizure 2 offset"),
        (Edge.ENDED, "seizure stopped | Seizure, stopped after midazolam | seizure over"),
        (Edge.WHOLE, "seizure | focal onset seizure | seizure on the left | seizure over C3"),
        (Edge.WHOLE, "seizure, feed stopped | seizure at the end of a feed"),
    ],
)
def test_edges(edge, wordings):
    assert [text for text in each(wordings) if edge_of(text) is not edge] == []


def test_the_user_settles_whole_wordings():
    wordings = Wordings(("Probable  seizure", "anfall*", "sz?"), ("clinical seizure", "Anfall?"))
    texts = (
        "probable seizure | Anfall links | SZ? | clinical seizure | Anfall? | probable seizure 2"
    )
    assert [wordings.verdict(text).name[0] for text in each(texts)] == list("SSSOOD")
