"""The long runs are not part of `make test`. A little of each is, so that they do not rot."""

import random

import pytest

from . import fuzz_targets, mutants, soak


@pytest.mark.parametrize("name", mutants.MUTANTS)
def test_a_mutant_still_applies(name):
    file, old, new, words = mutants.MUTANTS[name]
    assert mutants.likeliest_tests(file, words)
    mutant = mutants.mutate(file, old, new)  # raises unless `old` is there once
    if file.endswith(".py"):
        compile(mutant, file, "exec")


def test_an_episode_of_the_soak_finishes():
    totals = soak.episode(0)
    assert totals["faulty"] == 0
    assert soak.frames_in(totals) >= min(speed.frames for speed in soak.SPEEDS) // 5


@pytest.mark.parametrize("number", [0, 5, 7])
def test_an_episode_of_auto_finishes(number):
    totals = soak.episode(number, auto=True)
    assert totals["faulty"] == 0
    assert soak.frames_in(totals) >= 20


def test_the_fuzz_targets_find_nothing_in_damaged_samples():
    rng = random.Random(0)
    for target, samples in fuzz_targets.targets().values():
        assert samples
        for sample in rng.sample(samples, min(len(samples), 4)):
            for _ in range(3):
                place = rng.randrange(len(sample))
                target(sample[:place] + rng.randbytes(3) + sample[place + 1 :])
