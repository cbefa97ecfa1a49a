"""Other projects' test files, and labels as they were published."""

import mne
import numpy as np
import pyedflib
import pytest

import cotside
from cotside._input.labels import public_sets
from cotside._input.signals.edf import EdfFile
from support.shared import FORMATS, needs_shared

pytestmark = needs_shared

# name: the montage that is found, or else one that the file's own labels give
FILES = {
    "edf-jl/test_uneven_samp.edf": "3Hz +5/-5 V",
    "edfio/short_psg.edf": "Fpz-Cz,Pz-Oz",
    "edfio/test_subsecond.bdf": "Fp1",
    "epilepsy2bids/PN00-5_sample.edf": "neonatal8",
    "epilepsy2bids/chb01_01_sample.edf": "hairline8",
    "mne/duplicate_channel_labels.edf": "F1-F2",
    "mne/test.bdf": "neonatal8",
    "mne/test_edf_stim_channel.edf": "neonatal8",
    "mne/test_uneven_samp.edf": "3Hz +5/-5 V",
    "pyedflib/test_generator_datarec_generator_2.bdf": "sine 2.5Hz,ramp 3.5Hz,pink noise",
    "pyedflib/test_utf8.edf": "Fp1",
}
HYPNOGRAM = "edfio/SC4001EC-Hypnogram.edf"
NOT_FOR_PYEDFLIB = {"edf-jl/test_uneven_samp.edf", "mne/test.bdf"}  # It refuses their headers.
MICROVOLTS = {"uV": 1, "V": 1e6, "": 1}


def microvolts(name):
    """Each signal that could be EEG, by its place in the file."""
    file = EdfFile(FORMATS / "edf" / name)
    usable = [index for index, signal in enumerate(file.signals) if not signal.unusable]
    assert usable
    stored = dict(zip(usable, file.read(file.runs[0].records, usable), strict=True))
    return file, {i: stored[i] * file.signals[i].gain + file.signals[i].offset for i in usable}


def test_every_file_is_listed_here():
    found = {path.relative_to(FORMATS / "edf").as_posix() for path in FORMATS.rglob("*.[eb]df")}
    assert found == {*FILES, HYPNOGRAM}


@pytest.mark.parametrize(("name", "montage"), FILES.items())
def test_a_file_is_read_or_says_which_labels_it_has(name, montage):
    path = FORMATS / "edf" / name
    if montage.endswith("8"):
        assert cotside.detect(path).montage == montage
        return
    with pytest.raises(cotside.CotsideError, match="no usable channel: found") as refusal:
        cotside.detect(path)
    assert EdfFile(path).signals[0].label in str(refusal.value)
    detection = cotside.detect(path, montage=montage)
    assert detection.derivations == tuple(montage.split(","))
    assert len(detection.probability) == int(detection.duration)


def test_a_hypnogram_has_no_signal():
    with pytest.raises(cotside.CotsideError, match="only annotations"):
        cotside.detect(FORMATS / "edf" / HYPNOGRAM)


@pytest.mark.parametrize("name", sorted(set(FILES) - NOT_FOR_PYEDFLIB))
def test_samples_equal_pyedflibs(name):
    file, ours = microvolts(name)
    with pyedflib.EdfReader(str(file.path)) as theirs:
        for index, values in ours.items():
            signal = file.signals[index]
            assert signal.rate == pytest.approx(theirs.getSampleFrequency(index))
            expected = theirs.readSignal(index) * MICROVOLTS[signal.unit]
            np.testing.assert_allclose(values, expected, rtol=0, atol=abs(signal.gain) / 1000)
        assert file.start.replace(microsecond=0) == theirs.getStartdatetime().replace(microsecond=0)


@pytest.mark.parametrize("name", FILES)
def test_samples_equal_mnes(name):
    file, ours = microvolts(name)
    raw = mne.io.read_raw(file.path, stim_channel=None, preload=True, verbose="error")
    # MNE resamples the slower signals, and takes one without a unit as volts.
    alike = [i for i in ours if len(ours[i]) == raw.n_times and file.signals[i].unit]
    assert alike
    for index in alike:
        step = abs(file.signals[index].gain)
        np.testing.assert_allclose(ours[index], raw.get_data(index)[0] * 1e6, atol=step / 1000)


def test_chb_mits_summaries_have_198_seizures():
    labels = {}
    for summary in (FORMATS / "chbmit").glob("*-summary.txt"):
        labels |= public_sets.read_chbmit_summary(summary)
    assert sum(len(found.seizures) for found in labels.values()) == 198
    assert labels["chb24_01.edf"].seizures == ((480, 505), (2451, 2476))


def test_helsinkis_tables_have_79_babies_and_22_in_which_no_expert_marked_a_seizure():
    tables = sorted((FORMATS / "helsinki").glob("*.csv"))
    assert all(map(public_sets.is_helsinki_table, tables))
    each = [public_sets.read_helsinki([table]) for table in tables]
    assert [len(labels) for labels in each] == [79] * 3
    marks = [sum(bool(labels[baby].seizures) for labels in each) for baby in each[0]]
    assert (marks.count(3), marks.count(0)) == (40, 22)
