import math

import pytest
import torch
from torch.testing import assert_close

from harken import functional as F
from support.paths import all_paths, random_graph


@pytest.fixture(params=range(4))
def problem(request):
    torch.manual_seed(request.param)
    graphs = [random_graph(states, 2 * states + 2, 3) for states in (2, 5, 3, 4, 4, 1)]
    lengths = torch.tensor([6, 5, 1, 0, 4, 3])
    scores = 10 ** (request.param - 1) * torch.randn(6, 6, 3, dtype=torch.float64)
    scores[~F.length_mask(lengths, 6)] = torch.nan
    paths = [all_paths(s[:n], g) for s, n, g in zip(scores, lengths, graphs, strict=True)]
    assert any(paths)
    return scores, lengths, F.Graph.stack(graphs), paths


def test_posteriors_equal_enumeration(backend, problem):
    scores, lengths, graph, paths = problem
    total, occupancy, arc_counts = F.forward_backward(scores, lengths, graph)
    frames, arcs = torch.zeros_like(occupancy), torch.zeros_like(arc_counts)
    for row, own in enumerate(paths):
        expected = torch.tensor([weight for weight, *_ in own], dtype=torch.float64).logsumexp(0)
        assert_close(total[row], expected, atol=1e-11, rtol=1e-12)
        for weight, states, taken in own:
            share = math.exp(weight - expected)
            frames[row, torch.arange(len(states)), graph.emission[row, states]] += share
            for arc in taken:
                arcs[row, arc] += share
    assert_close(occupancy, frames, atol=1e-10, rtol=0)
    assert_close(arc_counts, arcs, atol=1e-10, rtol=0)


def test_viterbi_equals_enumeration(backend, problem):
    scores, lengths, graph, paths = problem
    total, states = F.viterbi(scores, lengths, graph)
    for row, own in enumerate(paths):
        best = max((weight for weight, *_ in own), default=-math.inf)
        winners = [path for weight, path, _ in own if weight > best - 1e-9] or [[]]
        assert total[row].item() == pytest.approx(best)
        assert states[row].tolist() in [path + [-1] * (6 - len(path)) for path in winners]


def test_total_is_differentiable_despite_unreachable_states(backend, problem):
    scores, lengths, graph, paths = problem
    possible = torch.tensor([bool(own) for own in paths])

    def total(scores, shift):
        shifted = graph._replace(weight=graph.weight + shift)
        return F.total_log_likelihood(scores, lengths, shifted)

    inputs = (scores.nan_to_num().requires_grad_(), torch.zeros_like(graph.weight).requires_grad_())
    assert torch.autograd.gradcheck(lambda *x: total(*x)[possible], inputs, fast_mode=True)
    total(*inputs).sum().backward()
    assert inputs[0].grad.isfinite().all()
    assert not inputs[0].grad[~possible].any()


def test_a_graph_that_does_not_fit_is_refused():
    graph = random_graph(3, 5, 2)
    with pytest.raises(IndexError):
        F.viterbi(torch.zeros(1, 4, 2), torch.tensor([5]), graph)
    with pytest.raises(IndexError):
        F.viterbi(torch.zeros(1, 4, 2), torch.tensor([4]), graph._replace(target=graph.target + 3))


def test_runs_without_reading_values(backend):
    graph = random_graph(3, 5, 2).to("meta")
    inputs = (torch.empty(1, 4, 2, device="meta"), torch.tensor([4], device="meta"), graph)
    assert all(part.is_meta for part in (*F.forward_backward(*inputs), *F.viterbi(*inputs)))
