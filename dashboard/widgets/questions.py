"""Questions about pumps, each with the buttons that answer it."""

import polars as pl
import streamlit as st

from dashboard.content.questions import Question, answers_to
from dashboard.visit import Visit
from dashboard.widgets.decisions import answer_buttons, signature
from dashboard.widgets.elements import caption, links, text


def show_questions(visit: Visit, questions: pl.DataFrame) -> None:
    """From rows of `open_questions`."""
    signature(visit)
    for question in questions.iter_rows(named=True):
        with st.container(border=True):
            name = " ".join(filter(None, (question["own_model"], question["own_serial"])))
            links({name or "The pump": visit.url("pump", key=question["unit_key"])})
            text(question["status_reason"])
            show_answers(visit, question)


def show_answers(visit: Visit, question: Question) -> None:
    answers = answers_to(question)
    answer_buttons(visit, answers, key=f"question{question['unit_key']}")
    if any(answer["Decision"] == "serials reused" for answer in answers.values()):
        caption(
            "The last answer holds for all pumps of this model, now and later. Do not give it if pumps were only "
            "tested again under another batch name."
        )
