<script setup lang="ts">
import type { MenuItem } from 'koa-field-crypt';
import { type Component, computed, nextTick, onUnmounted, ref, watch } from 'vue';
import type { Screen } from '../../shared/menus.js';
import LanguageButton from './components/LanguageButton.vue';
import { useFollowing } from './following.js';
import { language, t } from './language.js';
import { announce, notice } from './notice.js';
import ApiDialog from './screens/ApiDialog.vue';
import LogScreen from './screens/LogScreen.vue';
import MenuScreen from './screens/menus/MenuScreen.vue';
import OnlineScreen from './screens/OnlineScreen.vue';
import ResidentScreen from './screens/residents/ResidentScreen.vue';
import RoleScreen from './screens/roles/RoleScreen.vue';
import RuleScreen from './screens/rules/RuleScreen.vue';
import AuthenticatorForm from './screens/users/AuthenticatorForm.vue';
import PasswordForm from './screens/users/PasswordForm.vue';
import UserScreen from './screens/users/UserScreen.vue';
import { logOut, me, refreshMe, rights } from './session.js';
import WirePanel from './wire/WirePanel.vue';

const COMPONENTS: Record<Screen, Component> = {
  residents: ResidentScreen,
  users: UserScreen,
  roles: RoleScreen,
  menus: MenuScreen,
  rules: RuleScreen,
  online: OnlineScreen,
  log: LogScreen,
};

const hash = ref(location.hash);
const isWide = !matchMedia('(max-width: 700px)').matches;
const showsWire = ref((localStorage.getItem('wire') ?? String(isWide)) === 'true');
const changesPassword = ref(false);
const showsAuthenticator = ref(false);
const showsApi = ref(false);

useFollowing();
// The screen is made anew, and a dialog that goes with it must not go in silence.
watch(rights, () => {
  if (document.querySelector('main dialog[open]')) announce(t.value.rightsChanged, true);
});

const menu = computed(() => me.value?.menus[language.value] ?? []);
const links = computed(() =>
  menu.value.flatMap((item) => (item.type === 'menu' ? item : item.children)),
);
const current = computed(
  () => links.value.find((it) => hashOf(it) === hash.value) ?? links.value[0],
);

/** Several entries may open one screen. All but the first add their id. */
function hashOf({ id, path }: MenuItem): string {
  return links.value.find((link) => link.path === path)?.id === id
    ? `#/${path}`
    : `#/${path}/${id}`;
}

// If the server is out of reach, the screen's own call says so.
async function navigate(): Promise<void> {
  await refreshMe().catch(() => {});
  hash.value = location.hash;
}
addEventListener('hashchange', navigate);
onUnmounted(() => removeEventListener('hashchange', navigate));

// On a phone the panel is at the end of the page.
async function toggleWire(): Promise<void> {
  showsWire.value = !showsWire.value;
  localStorage.setItem('wire', String(showsWire.value));
  await nextTick();
  document.querySelector('.wire')?.scrollIntoView({ block: 'nearest' });
}
</script>

<template>
  <div class="frame">
    <header class="bar">
      <strong>{{ t.title }}</strong>
      <div class="notice" :class="{ problem: notice?.isProblem }" role="status">
        <template v-if="notice">
          {{ notice.text }}
          <button v-if="notice.isProblem" @click="notice = undefined">{{ t.close }}</button>
        </template>
      </div>
      <span>{{ me?.username }}</span>
      <button :aria-pressed="showsWire" @click="toggleWire">{{ t.wire.title }}</button>
      <button @click="showsApi = true">API</button>
      <LanguageButton />
      <button @click="changesPassword = true">{{ t.password.change }}</button>
      <button @click="showsAuthenticator = true">{{ t.authenticator.title }}</button>
      <button @click="logOut">{{ t.login.logout }}</button>
    </header>
    <nav :aria-label="t.menu">
      <template v-for="item in menu" :key="item.id">
        <p v-if="item.type === 'directory'">{{ item.title }}</p>
        <a
          v-for="link in item.type === 'menu' ? [item] : item.children"
          :key="link.id"
          :href="hashOf(link)"
          :aria-current="link === current ? 'page' : undefined"
        >
          {{ link.title }}
        </a>
      </template>
    </nav>
    <main>
      <component
        :is="COMPONENTS[current.path as Screen]"
        v-if="current"
        :key="rights + current.id"
        :title="current.title"
      />
      <p v-else class="blank">{{ t.noScreen }}</p>
    </main>
    <WirePanel v-if="showsWire" class="bottom" />
    <AuthenticatorForm v-if="showsAuthenticator" @close="showsAuthenticator = false" />
    <ApiDialog v-if="showsApi" @close="showsApi = false" />
    <PasswordForm v-if="changesPassword" @close="changesPassword = false" />
  </div>
</template>

<style scoped>
.frame {
  display: grid;
  grid-template: auto minmax(0, 1fr) auto / var(--side) minmax(0, 1fr);
  height: 100dvh;
}
header,
.bottom {
  grid-column: 1 / -1;
}
header {
  margin: 0;
  padding: 8px 20px;
  border-bottom: 1px solid var(--line);
  background: white;
}
header strong {
  flex: 1;
  color: var(--accent);
  font-size: 16px;
  white-space: nowrap;
}
nav {
  padding: 12px 10px;
  overflow: auto;
  border-right: 1px solid var(--line);
  background: white;
}
nav p {
  margin: 12px 10px 4px;
  color: var(--muted);
  font-size: 12px;
}
nav a {
  display: block;
  padding: 6px 10px;
  border-radius: 6px;
  color: inherit;
  text-decoration: none;
}
nav a:hover,
nav a[aria-current] {
  background: var(--tint);
  color: var(--accent);
}
main {
  padding: 14px 20px;
  overflow: auto;
}
/* It must show wherever the page is scrolled to. */
.notice {
  position: fixed;
  inset: auto auto 16px 16px;
  z-index: 1;
  max-width: min(560px, 100vw - 32px);
  overflow-wrap: anywhere;
}
.notice:not(:empty) {
  padding: 6px 14px;
  border-radius: 8px;
  background: #e3f5e9;
  color: var(--good);
}
.notice.problem {
  background: #fdecea;
  color: var(--danger);
}
@media (max-width: 700px) {
  .frame {
    grid-template: auto auto 1fr auto / minmax(0, 1fr);
    height: auto;
    min-height: 100dvh;
  }
  header,
  main {
    padding-inline: 12px;
  }
  header strong {
    min-width: 45%;
  }
  nav {
    display: flex;
    flex-wrap: wrap;
    padding: 6px 10px;
    border-right: 0;
  }
  nav p {
    display: none;
  }
}
</style>
