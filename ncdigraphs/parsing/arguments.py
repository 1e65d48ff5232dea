"""From the arguments of `Family.distribution` to an `Inference`."""

from typing import TYPE_CHECKING, Any

from ncdigraphs._errors import InputError
from ncdigraphs.logic.formulas import LABELS, WORDS
from ncdigraphs.logic.structures import Structure, Tokens
from ncdigraphs.parsing.inference import Inference
from ncdigraphs.parsing.scores import Scores, label_names
from ncdigraphs.parsing.search import Search
from ncdigraphs.parsing.tokens import checked_tokens
from ncdigraphs.parsing.words import Words, lexicon_of
from ncdigraphs.rules.definition import Definition

if TYPE_CHECKING:
    from ncdigraphs.parsing.scheme import Scheme


def inference_for(
    family: str,
    definition: Definition,
    scores: Any,
    lengths: Any,
    root: str | None,
    labelled: bool = False,
    labels: Any = None,
    required: Any = None,
    words: Words | None = None,
    tokens: Any = None,
) -> tuple[Inference, tuple[str, ...] | None]:
    """The inference, and the names of the labels if they were given."""
    space = definition.space
    checked = Scores(scores, lengths, labelled or labels is not None, space)
    names = None if labels is None else label_names(labels, checked.shape)
    if required is not None:
        checked, required = checked.with_required(required, space)
    n = checked.array.shape[1]
    lexicon = lexicon_of(words, root, checked.lengths, n, checked.is_batch, definition)
    scheme = _scheme(definition, checked, names) if definition.has_rules else None
    needs_tokens = scheme or tokens is not None
    sentences = _sentences(definition, checked, bool(root), tokens) if needs_tokens else []
    if scheme:
        if masks := scheme.masks:
            sizes = enumerate(checked.lengths.tolist())
            structures = [Structure(n, {}, sentences[at] if sentences else ()) for at, n in sizes]
            checked = checked.masked(lambda array: masks.apply(array, structures), space)
        if not (scheme.searched or checked.labelled):  # The masks were all there is to it.
            scheme = None
    search = Search.of(family, definition, lexicon, scheme, sentences)
    return Inference(search, checked, required), names


def _scheme(definition: Definition, scores: Scores, names: tuple[str, ...] | None) -> "Scheme":
    from ncdigraphs.parsing.scheme import scheme_of

    if names is None and (cause := definition.speaks_of(LABELS)):
        cause += ", so the scores need a label axis with names"
        raise InputError(
            f"{cause}: pass labels=[...]",
            f"{cause}: give --labels FILE, or a list under the key 'labels' in the file",
        )
    return scheme_of(definition, names or (("",) * scores.shape[-1] if scores.labelled else None))


def _sentences(definition: Definition, scores: Scores, has_root: bool, tokens: Any) -> list[Tokens]:
    """Each sentence's tokens, if an axiom needs them."""
    cause = definition.speaks_of(WORDS)
    if tokens is None:
        if cause:
            raise InputError(
                f"{cause}: pass tokens=[...], with a Sentence or a list of mappings for each one",
                f"{cause}: give the CoNLL-U file that has them with --conllu FILE",
            )
        return []
    sentences = checked_tokens(tokens, scores.lengths, has_root, scores.is_batch)
    for at, own in enumerate(sentences):
        if lack := definition.lacks_tags(own):
            raise InputError(f"{lack}, and sentence {at} has none", f"{lack}, and it has none")
    return sentences if cause else []
