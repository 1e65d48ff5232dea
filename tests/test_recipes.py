"""The manual's functions for supar and Stanza, on those parsers' own classes with random weights.

With no rules, the functions must give the trees that the parsers themselves do.
"""

import doctest
import re
from types import SimpleNamespace

import conllu
import pytest

import ncdigraphs as nc
from tests.support import EXAMPLES, ROOT, needs_module
from tests.ud import complaints

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


@pytest.fixture
def treebank(tmp_path):
    """Sentences of several lengths, in no order of length."""
    sentences = conllu.parse((EXAMPLES / "owls.conllu").read_text(encoding="utf-8"))
    for token in (token for sentence in sentences for token in sentence):
        token["deps"] = None
    path = tmp_path / "small.conllu"
    path.write_text("".join(sentences[at].serialize() for at in (1, 0, 2)), encoding="utf-8")
    return path


def recipe(name, family):
    """One of the manual's functions, which decodes with this family."""
    page = (ROOT / "docs" / "labels.md").read_text(encoding="utf-8")
    (block,) = (each for each in re.findall(r"(?ms)^```pycon\n(.*?)^```", page) if name in each)
    scope = {}
    for example in doctest.DocTestParser().get_examples(block):
        exec(example.source.replace("spanning-tree+valid-ud", family), scope)
    return scope[name]


def trees_in(text):
    return [[(word["head"], word["deprel"]) for word in each] for each in conllu.parse(text)]


def with_one_label_ahead(bias):
    """A parser takes the best head, and then its best label. The two decoders agree where one label
    has all the probability.
    """
    bias.data.zero_()
    bias.data[2] = 1e3


@needs_module("supar")
def test_supar(treebank):
    import torch
    from supar.models import BiaffineDependencyModel
    from supar.utils import Dataset, Field, RawField
    from supar.utils.common import BOS, PAD, UNK
    from supar.utils.transform import CoNLL

    torch.manual_seed(0)
    word, tag = Field("words", pad=PAD, unk=UNK, bos=BOS), Field("tags", bos=BOS)
    relation = Field("rels", bos=BOS)
    transform = CoNLL(FORM=(word, RawField("texts")), CPOS=tag, DEPREL=relation)
    dataset = Dataset(transform, str(treebank))
    for field in word, tag, relation:
        field.build(dataset)
    assert relation.vocab.itos[0] == "<bos>"
    sizes = {"n_words": len(word.vocab), "n_tags": len(tag.vocab), "n_rels": len(relation.vocab)}
    model = BiaffineDependencyModel(**sizes, feat=["tag"], n_lstm_hidden=8, n_lstm_layers=1)
    torch.nn.init.normal_(model.arc_attn.weight)
    with_one_label_ahead(model.rel_attn.weight[:, -1, -1])
    parser = SimpleNamespace(model=model, args=model.args, REL=relation)
    transform.eval()
    dataset.build(batch_size=5000, n_buckets=1)
    (batch,), (indices,) = dataset.loader, dataset.loader.batch_sampler
    sentences = list(nc.read_corpus(treebank))
    tokens = [sentences[at] for at in indices]

    assert not complaints(recipe("from_supar", "spanning-tree+valid-ud")(parser, batch, tokens))
    words, _, *feats = batch
    mask = words.ne(0) & (torch.arange(words.shape[1]) > 0)
    heads, labels = model.decode(*model(words, feats), mask, tree=True)
    own = [
        list(zip(h[m].tolist(), relation.vocab[r[m].tolist()], strict=True))
        for h, r, m in zip(heads, labels, mask, strict=True)
    ]
    assert trees_in(recipe("from_supar", "spanning-tree")(parser, batch, tokens)) == own


@needs_module("stanza")
def test_stanza(treebank):
    import torch
    from stanza.models.depparse.data import DataLoader
    from stanza.models.depparse.trainer import GraphTrainer
    from stanza.models.parser import parse_args
    from stanza.utils.conll import CoNLL

    torch.manual_seed(0)
    small = "--hidden_dim", "8", "--deep_biaff_hidden_dim", "8", "--char_hidden_dim", "8"
    arguments = parse_args(["--no_pretrain", "--shorthand", "en_test", *small])
    document = CoNLL.conll2doc(input_file=str(treebank))
    vocab = DataLoader(document, 5000, arguments, None).vocab
    trainer = GraphTrainer(args=arguments, vocab=vocab, pretrain=None, device="cpu")
    torch.nn.init.normal_(trainer.model.unlabeled.scorer.W_bilin.weight, std=10)
    with_one_label_ahead(trainer.model.deprel.scorer.W_bilin.bias)
    (batch,) = DataLoader(document, 5000, arguments, None, vocab=vocab, evaluation=True)

    valid = recipe("from_stanza", "spanning-tree+valid-ud")
    assert not complaints(valid(trainer.model, batch, list(nc.read_corpus(treebank))))
    own = [list(map(tuple, tree)) for tree in trainer.predict(batch)]
    text = recipe("from_stanza", "spanning-tree")(trainer.model, batch, document.to_dict())
    assert trees_in(text) == own
