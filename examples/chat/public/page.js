import { follow, start, stop } from './answer.js';

const NOTES = {
  reconnecting: 'Reconnecting…',
  cancelled: 'Stopped.',
  failed: 'The model failed.',
  lost: 'The rest of this answer was lost with its server.',
  expired: 'This answer has expired.',
  refused: 'The server refused this question.',
};

const [list, form, input, send, halt, template] = ['turns', 'ask', 'prompt', 'send', 'stop', 'turn'].map((id) =>
  document.getElementById(id),
);

/** The server forgets an answer after a while, so the text of those that have ended is kept here. */
const turns = JSON.parse(sessionStorage.getItem('turns') ?? '[]');
const save = () => sessionStorage.setItem('turns', JSON.stringify(turns));

function draw({ prompt, text = '', reason = 'running' }) {
  const article = template.content.firstElementChild.cloneNode(true);
  const [question, answer, note] = article.children;
  const view = {
    text: () => answer.textContent,
    append(more) {
      const following = list.scrollHeight - list.scrollTop - list.clientHeight < 60;
      answer.append(more);
      if (following) list.scrollTop = list.scrollHeight;
    },
    show(state) {
      article.dataset.state = state;
      note.textContent = NOTES[state] ?? '';
    },
  };
  question.textContent = prompt;
  answer.textContent = text;
  view.show(reason);
  list.append(article);
  list.scrollTop = list.scrollHeight;
  return view;
}

async function run(turn, view) {
  send.disabled = true;
  turn.started ||= await start(turn.id, turn.prompt);
  save();
  [send.hidden, halt.hidden] = [true, false];
  halt.onclick = () => stop(turn.id);
  const onConnected = (connected) => view.show(connected ? 'running' : 'reconnecting');
  turn.reason = turn.started ? await follow(turn.id, { onText: view.append, onConnected }) : 'refused';
  turn.text = view.text();
  save();
  view.show(turn.reason);
  [send.hidden, send.disabled, halt.hidden] = [false, false, true];
}

form.onsubmit = (event) => {
  event.preventDefault();
  if (send.disabled || !input.value.trim()) return;
  // crypto.randomUUID() is missing on plain HTTP, but for localhost.
  const turn = { id: crypto.getRandomValues(new Uint32Array(4)).join('-'), prompt: input.value };
  input.value = '';
  turns.push(turn);
  save();
  run(turn, draw(turn));
};

for (const turn of turns) {
  const view = draw(turn);
  if (!turn.reason) run(turn, view);
}
