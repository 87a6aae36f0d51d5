"""What each finding says: what was seen, and what to do. In braces are the finding's values."""

SENTENCES = {
    "acb-rotation": "the rotation is ACB, or two phases are swapped; types use the record's own names",
    "asymmetry-ignored": "the averaged line was used, with no towers, reactors or tapped loads, which adds"
    " {widens_km:.1f} km each way",
    "at-far-bus": "the fault may be at or just beyond the bus at {bus}; that end's record would tell",
    "beyond-bank": "the fault may be beyond the series capacitor; give the other end's record",
    "beyond-tap": "the fault may be beyond {tap}, where one end cannot tell {sections} apart; give"
    " more records",
    "both-circuits": "both circuits carry the same current: both are faulted, or the fault is beyond the bus",
    "bus-voltage": "the breaker is open and the VTs are on the bus, so this record was left out",
    "clipped": "{channels} clipped, and only the fit can leave those samples out; use a larger range",
    "clocks-disagree": "the clocks disagree with the phasors; use auto, with every end's pre-fault data",
    "ct-saturated": "CT saturation in {channels}, which only the fit works around; check the CT's burden",
    "current-mismatch": "the ends' pre-fault currents differ by a factor of {ratio:.2f} at"
    " {degrees:.0f} degrees;"
    " check the CT ratios and the phases' order, and that the records are of one event",
    "degenerate": "a channel is dead, or nothing changed; check the record's channels",
    "different-frequency": "{low_hz:.2f} Hz against {high_hz:.2f} Hz: records of different events;"
    " check the files",
    "different-phases": "the ends show {types}: they name their phases differently, or are of"
    " different events",
    "direction-unclear": "a capacitive source hides the direction; give the other end's record",
    "distorted": "{channels} is far from a sine wave, which widens the search; check the CT",
    "earth-fault": "the earth fault is in front, and draws too little current to place; sectionalise, or"
    " read the fault indicators",
    "earth-fault-ended": "the earth fault ended after {seconds:.2f} s",
    "earth-fault-side": "the residual current is too small to show which feeder has the earth fault; use a"
    " core-balance CT or a smaller range",
    "ends-swapped": "each record's source matches the other terminal's; check whether the ends are swapped",
    "evolved": "the fault evolved; the type and resistance are those in the window",
    "feeder-exports": "the feeder sends power to the busbar, so no direction is sure;"
    " check the CTs' polarity",
    "load-angle": "the pre-fault angles are {degrees:.1f} degrees from the line file's; check its"
    " length and units",
    "load-missing": "{mw:.1f} MW of the pre-fault load goes missing on the line; declare any tapped load, or"
    " check the CT ratios",
    "may-have-spread": "the fault began outside the line and may have spread to it; look at the waveforms",
    "method-differs": "the method auto puts the fault at {km:.2f} km of {section}; search there too",
    "method-failed": "{file}, line {line}: {cause}; mend the method",
    "missing-terminal": "no record from {names}; give it to place a fault beyond its tap",
    "near-joint": "the fault may be on {section}; search {low_km:.2f} to {high_km:.2f} km of that"
    " section too",
    "no-other-circuit": "the other circuit's currents are missing; give ia2, ib2 and ic2",
    "no-peer": "no phasors came from the peer, so this answer is from one end; check the link",
    "no-pre-fault": "no usable pre-fault data; a record that starts earlier would give a narrower search",
    "no-source": "the voltage fell with hardly any current; use an end that has a source",
    "no-voltage": "no voltage on {channels} under load; check the VT, its fuse and the units",
    "no-voltage-change": "the currents are unbalanced and the voltages hardly: a weak fault or a reversed CT",
    "not-applicable": "{method} does not apply: {cause}",
    "not-resistive": "no one resistive fault fits; check the ratios, the line's length and units, and that"
    " it is one event",
    "off-the-feeder": "the fault is in front, but fits no place: it may be behind a transformer, or on a"
    " lateral that the line file lacks",
    "off-the-line": "the currents put the fault on the line, but the distance does not; check the line's"
    " length and units",
    "one-ct-ratio": "one phase's load differs from the others'; check its CT's ratio",
    "open-conductor": "phase {phases} lost load while the voltages stayed: a broken conductor or a blown"
    " fuse; treat it as live on the ground",
    "opposite-rotation": "the ends' phases rotate in opposite ways; two are swapped at one of them",
    "phases-rolled": "the voltages and currents show different phases; check the phases' order",
    "phases-swapped": "two {kind} phases are swapped; correct the wiring or `channels`",
    "polarity": "the currents pass through the line but the voltages disagree; check the CTs' polarity",
    "pole-opened": "a breaker opened on a fault that was already there; give a record that starts earlier",
    "poor-fit": "a resistive fault fits poorly, which adds {widens_km:.1f} km each way; check the line's"
    " length and units",
    "reversed-cts": "all three CTs are reversed; corrected here, but mend the wiring",
    "reversed-input": "the {kind} of {channel} is reversed; corrected here, but mend the wiring",
    "same-record": "two terminals were given the same record; give each its own",
    "second-place": "a fault at {km:.2f} km fits as well; the search covers both places",
    "soon-after": "it began just after another fault was cleared, so the load is unknown and the time may be"
    " a cycle late; look at the waveforms",
    "source-differs": "the source matches the other terminal's; check whether the ends are swapped",
    "spread": "the fault began outside the line and spread to it; look for both faults",
    "supply-lost": "the voltage and the current have both gone: a breaker opened, or the busbar is faulted",
    "surer-end": "this end alone gives a narrower search than both together, so the distance is from it",
    "third-phase": "the currents fit no fault in one phase or two; give the other end's record",
    "too-short": "the disturbance is too short or too clipped to measure; look at the waveforms",
    "too-weak": "the fault is too weak or too resistive to place from this data; give every end's record",
    "trip-not-located": "an element tripped, but no fault was captured to locate; look for an overload or a"
    " fault that grew slowly",
    "two-earth-faults": "an earth fault already stood, so the two phases may be earthed at different places;"
    " search for both",
    "two-sections": "a fault on {one} fits as well as one on {other}; give every end's record",
    "unbalanced-before": "already unbalanced before the event; check for an open pole or one wrong ratio",
    "unrecorded-branch": "the fault is on or next to {sections}; give the record of the terminal there",
    "voltage-mismatch": "the ends' pre-fault voltages differ by {percent:.0f} %; check the VT"
    " ratios and the line"
    " file, and that the records are of one event",
    "voltage-ratio": "the pre-fault voltage is {ratio:.2f} of voltage_kv; check the VT ratio and"
    " the line file",
    "whole-feeder": "the fault is on this feeder, but too resistive to place; patrol all of it",
}

# Why `auto` chose a method.
REASONS = {
    "bank": "one end of a line with a series capacitor",
    "circuits": "one end, with the other circuit's currents",
    "both": "one end, with both circuits faulted",
    "balanced": "one end, no pre-fault data and no negative sequence",
    "no-pre": "one end and no pre-fault data",
    "open": "one end, with the far end open",
    "assumed": "one end, and the line file has no remote source",
    "source": "one end, with the remote source from the line file",
    "radial": "the head of a radial feeder, with its loads",
    "earth-fault": "an earth fault on an unearthed line",
    "one-clock": "a tapped line, on one clock",
    "by-load": "a tapped line, aligned by its load",
    "agree": "two ends whose clocks agree with their phasors",
    "disagree": "two ends whose clocks disagree with their phasors",
}
