"""The network of train_parser.py. It knows nothing of families, so any other can take its place."""

import torch
from torch import nn
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence


class Scorer(nn.Module):
    """Embeddings and a BiLSTM give scores as [sentence, head, dependent, label]."""

    def __init__(self, features, labels, width=32, hidden=96):
        super().__init__()
        self.embed, self.drop = nn.Embedding(features, width), nn.Dropout(0.2)
        self.lstm = nn.LSTM(3 * width, hidden, 2, batch_first=True, bidirectional=True, dropout=0.2)
        self.head, self.dependent = nn.Linear(2 * hidden, hidden), nn.Linear(2 * hidden, hidden)
        self.biaffine = nn.Parameter(torch.zeros(hidden + 1, hidden + 1))
        self.label_by_head, self.label = nn.Linear(hidden, labels), nn.Linear(hidden, labels)

    def forward(self, inputs, lengths):
        words = self.drop(self.embed(inputs).flatten(2))
        packed = pack_padded_sequence(words, lengths, batch_first=True, enforce_sorted=False)
        states = self.drop(pad_packed_sequence(self.lstm(packed)[0], batch_first=True)[0])
        heads, dependents = self.head(states).relu(), self.dependent(states).relu()
        labels = self.label_by_head(heads)[:, :, None] + self.label(dependents)[:, None]
        heads, dependents = (nn.functional.pad(v, (0, 1), value=1.0) for v in (heads, dependents))
        return (heads @ self.biaffine @ dependents.mT)[..., None] + labels.log_softmax(-1)
