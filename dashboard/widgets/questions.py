"""Questions about pumps, each with the buttons that answer it."""

import polars as pl
import streamlit as st

from dashboard.content.questions import Question, answers_to
from dashboard.visit import Visit
from dashboard.widgets.decisions import answer_buttons
from dashboard.widgets.elements import caption, links, text
from dashboard.widgets.saving import may_write, signature


def show_questions(visit: Visit, questions: pl.DataFrame) -> None:
    """From rows of `open_questions`."""
    typed_name = signature(visit) if may_write(visit) else None
    for question in questions.iter_rows(named=True):
        with st.container(border=True):
            name = " ".join(filter(None, (question["own_model"], question["own_serial"])))
            links({name or "The pump": visit.url("pump", key=question["unit_key"])})
            text(question["status_reason"])
            if typed_name is not None:
                show_answers(visit, question, typed_name)


def show_answers(visit: Visit, question: Question, typed_name: str) -> None:
    answers = answers_to(question)
    answer_buttons(visit, answers, typed_name, key=f"question{question['unit_key']}")
    if any(answer["Decision"] == "serials reused" for answer in answers.values()):
        caption(
            "The last answer holds for all pumps of this model, now and later. Do not give it if pumps were only "
            "tested again under another batch name."
        )
